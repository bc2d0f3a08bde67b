"""A CSR with free slots after each row, after the hopscotch CSR proof: see docs/representations.md.

Row v is `slots[rows[v].start:][:rows[v].size]`, in no order, and owns the slots up to the next row's start.
Long rows also have their arcs in a hash set, so that finding one does not take a scan.
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libc.string cimport memcpy

from edgeconv.kernels.arcs.pieces cimport prefetch
from edgeconv.kernels.common.randomness cimport mix

cdef struct Row:
    int64_t start
    uint32_t size
    uint32_t hashed

cdef enum:
    LONG_ROW = 128  # arcs, above which a row is hashed
    AHEAD = 8  # edges whose cache misses overlap
    CREDIT_PER_ARC = 16


cdef class Slots:
    """The caller owns the arrays, and checks the vertices that it passes.

    rows     a `Row` of two words for each vertex, and one more whose start is the end of the slots
    slots    the targets
    weights  a word per slot, or None
    table    the hash set: zeros, whose number is a power of two
    """

    cdef object memory
    cdef Row *rows
    cdef int32_t *slots
    cdef int64_t *weights  # or NULL
    cdef uint64_t *table  # of `key_of` each hashed arc; 0 marks a free entry
    cdef int64_t num_rows, table_size
    cdef public int64_t room  # arcs that may still be added
    cdef public int64_t credit  # rows that may still be probed; each arc earns a few
    cdef readonly int64_t hashed_arcs, probes, arcs_added

    def __init__(self, int64_t[:, ::1] rows, int32_t[::1] slots, int64_t[::1] weights, uint64_t[::1] table):
        self.memory = [rows, slots, weights, table]
        self.rows, self.num_rows, self.slots = <Row *>&rows[0, 0], rows.shape[0] - 1, &slots[0]
        self.weights = NULL if weights is None else &weights[0]
        self.table, self.table_size = &table[0], table.shape[0]

    def move_table(self, uint64_t[::1] table):
        """Change to a larger table of zeros, whose length is a power of two. O(old length)."""
        cdef uint64_t *old = self.table
        cdef int64_t i, size = self.table_size
        self.table, self.table_size = &table[0], table.shape[0]
        for i in range(size):
            if old[i]:
                self.table[self.place_of(old[i])] = old[i]
        self.memory[3] = table

    def copy_rows(self, const int64_t[::1] starts, const int32_t[::1] slots, const int64_t[::1] weights, int64_t count):
        """Fill the first `count` rows, whose sizes are set, from other arrays in which row v is at `starts[v]`.

        O(arcs).
        """
        cdef int64_t v
        for v in range(count):
            memcpy(self.slots + self.rows[v].start, &slots[0] + starts[v], 4 * <int64_t>self.rows[v].size)
            if self.weights:
                memcpy(self.weights + self.rows[v].start, &weights[0] + starts[v], 8 * <int64_t>self.rows[v].size)

    def add(self, const int64_t[::1] sources, const int64_t[::1] targets, const int64_t[::1] weights, bint mirror):
        """Add edges that are not there yet, until `room` or `credit` is used up or the table is too small.

        sources, targets, weights  a word per edge; the weights are ignored if the graph has none
        mirror                     whether each edge also gets its reverse arc

        Returns the edges dealt with, those added, and the table entries needed to go on (0 if that is not why).
        An edge costs a scan of at most LONG_ROW slots, and a move for each row up to the nearest free slot.
        """
        cdef int64_t i, u, v, added = 0, count = sources.shape[0], needed
        for i in range(count):
            if i + 2 * AHEAD < count:
                prefetch(self.rows + sources[i + 2 * AHEAD])
                self.fetch(sources[i + AHEAD])
                if mirror:
                    prefetch(self.rows + targets[i + 2 * AHEAD])
                    self.fetch(targets[i + AHEAD])
            u, v = sources[i], targets[i]
            needed = self.hashed_arcs + 2 + (0 if self.rows[u].hashed else self.rows[u].size)
            if 2 * needed > self.table_size:
                return i, added, needed
            if self.rows[u].size > LONG_ROW and not self.rows[u].hashed:
                self.hash_row(u)
            if not self.has(u, v):
                if self.room < 2 or self.credit < 0:
                    return i, added, 0
                self.append(u, v, weights[i] if self.weights else 0)
                if mirror and u != v:
                    self.append(v, u, weights[i] if self.weights else 0)
                added += 1
        return count, added, 0

    def remove(self, int64_t u, int64_t v):
        """Remove the arc from u to v, and return whether it was there. O(degree)."""
        cdef int64_t place = self.scan(u, v)
        if place < 0:
            return False
        self.rows[u].size -= 1
        self.move(self.rows[u].start + self.rows[u].size, place)
        self.room += 1
        if self.rows[u].hashed:
            self.unhash(key_of(u, v))
        return True

    cpdef bint has(self, int64_t u, int64_t v) noexcept:
        """Whether there is an arc from u to v. O(1) for a hashed row, and else O(degree)."""
        return self.table[self.place_of(key_of(u, v))] != 0 if self.rows[u].hashed else self.scan(u, v) >= 0

    cdef inline void fetch(self, int64_t u) noexcept:
        prefetch(self.slots + self.rows[u].start)
        prefetch(self.slots + self.rows[u].start + self.rows[u].size)

    cdef inline int64_t scan(self, int64_t u, int64_t v) noexcept:
        cdef int64_t place
        for place in range(self.rows[u].start, self.rows[u].start + self.rows[u].size):
            if self.slots[place] == v:
                return place
        return -1

    cdef inline bint has_room(self, int64_t u) noexcept:
        self.probes += 1
        self.credit -= 1
        return self.rows[u].start + self.rows[u].size < self.rows[u + 1].start

    cdef inline void move(self, int64_t source, int64_t to) noexcept:
        self.slots[to] = self.slots[source]
        if self.weights:
            self.weights[to] = self.weights[source]

    cdef inline void append(self, int64_t u, int64_t v, int64_t weight) noexcept:
        cdef Row *rows = self.rows
        cdef int64_t distance = 0, row
        if not self.has_room(u):
            # The nearest free slot hops here: each row between moves one entry from one of its ends to the other.
            while True:
                distance += 1
                if u + distance < self.num_rows and self.has_room(u + distance):
                    for row in range(u + distance, u, -1):
                        self.move(rows[row].start, rows[row].start + rows[row].size)
                        rows[row].start += 1
                    break
                if u >= distance and self.has_room(u - distance):
                    for row in range(u - distance + 1, u + 1):
                        rows[row].start -= 1
                        self.move(rows[row].start + rows[row].size, rows[row].start)
                    break
        self.slots[rows[u].start + rows[u].size] = v
        if self.weights:
            self.weights[rows[u].start + rows[u].size] = weight
        rows[u].size += 1
        self.room -= 1
        self.credit += CREDIT_PER_ARC
        self.arcs_added += 1
        if rows[u].hashed:
            self.hash(key_of(u, v))

    cdef inline int64_t place_of(self, uint64_t key) noexcept:
        cdef int64_t place = mix(key) & (self.table_size - 1)
        while self.table[place] and self.table[place] != key:
            place = (place + 1) & (self.table_size - 1)
        return place

    cdef inline void hash(self, uint64_t key) noexcept:
        self.table[self.place_of(key)] = key
        self.hashed_arcs += 1

    cdef void hash_row(self, int64_t u) noexcept:
        cdef int64_t place
        for place in range(self.rows[u].start, self.rows[u].start + self.rows[u].size):
            self.hash(key_of(u, self.slots[place]))
        self.rows[u].hashed = True

    cdef void unhash(self, uint64_t key) noexcept:
        # The keys after it may have been placed there because of it, so they are placed anew.
        cdef int64_t place = self.place_of(key)
        self.table[place], self.hashed_arcs = 0, self.hashed_arcs - 1
        while True:
            place = (place + 1) & (self.table_size - 1)
            key, self.table[place] = self.table[place], 0
            if not key:
                return
            self.table[self.place_of(key)] = key


cdef inline uint64_t key_of(int64_t u, int64_t v) noexcept:
    return ((<uint64_t>u << 32) | v) + 1
