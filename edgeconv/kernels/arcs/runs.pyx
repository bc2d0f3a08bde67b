"""Partial adjacency lists in memory. See pieces.pxd for the form of an arc.

A run holds the arcs of consecutive records in buckets of 2^shift source rows, so a key needs only the low bits of
its row. A bucket is sorted by row the first time that a range of rows ends inside it; most never are.
Arcs of one row always stay in input order.
"""

from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

from edgeconv.kernels.arcs.pieces cimport (
    Piece, copy_payload, count_items, first_at_or_after, load, low_bits, put_piece, store_key, vertex_t,
)

cdef extern from "grouping.h":
    ctypedef struct Grouping:
        const void *ends
        const int64_t *payload
        int64_t records
        bint transpose, mirror
        uint8_t *items
        uint32_t *places
        int shift, target_bits

    ctypedef struct Form:
        int id_bytes, width, words

    bint narrow(const int64_t *ends, int64_t records, uint32_t *out, int64_t *extent)
    void count_buckets(Grouping job, int id_bytes)
    void scatter(Grouping job, Form form)

cdef extern from *:
    void prefetch_for_later "__builtin_prefetch"(const void *, int for_writing, int level) noexcept nogil

cdef enum:
    RADIX_BITS = 11
    MOST_FETCHED_BYTES = 2048


def stage(const int64_t[::1] ends, vertex_t[::1] out, int64_t[::1] extent, int64_t limit):
    """Copy the ends of at least one record, and widen `extent` to cover them. Returns whether that could be done.

    ends    source, target, source, target and so on
    out     at least as long
    extent  the least and the greatest source, then the least and the greatest target
    limit   if an id is not below it, is negative or does not fit `out`, the extent stays as it was

    O(records).
    """
    cdef int64_t wider[4]
    cdef int64_t i, end
    memcpy(wider, &extent[0], sizeof(wider))
    if vertex_t is uint32_t:
        if not narrow(&ends[0], ends.shape[0] // 2, &out[0], wider):
            return False
    else:
        for i in range(ends.shape[0]):
            out[i], end = ends[i], 2 * (i % 2)
            wider[end], wider[end + 1] = min(wider[end], ends[i]), max(wider[end + 1], ends[i])
    if min(wider[0], wider[2]) < 0 or max(wider[1], wider[3]) >= limit:
        return False
    memcpy(&extent[0], wider, sizeof(wider))
    return True


cdef class Run:
    """An empty run for `fill`. The caller owns the three arrays.

    items        room for all arcs, and 8 spare bytes
    starts       a zero for each bucket and one more; gets the number of arcs before each
    in_order     a zero for each bucket; set once the bucket is sorted by row
    low, high    the least and the greatest source
    shift        a bucket has 2^shift rows
    target_bits  of a key, which takes `width` bytes
    layout       of the payload
    """

    def __init__(self, items, starts, in_order, low, high, int shift, int target_bits, int width, layout):
        self.memory, self.low, self.high = items, low, high
        self.items, self.starts, self.in_order = items, starts, in_order
        self.first_bucket, self.buckets, self.shift = low >> shift, len(in_order), shift
        self.form = Piece(0, 0, width, width + layout.payload_bytes, target_bits, shift)

    @property
    def arcs(self):
        return self.starts[self.buckets]

    cdef Piece bucket_form(self, int64_t bucket) noexcept:
        cdef Piece form = self.form
        form.base = (self.first_bucket + bucket) << self.shift
        form.count = self.starts[bucket + 1] - self.starts[bucket]
        return form

    cdef int sort_bucket(self, int64_t bucket) except -1:
        cdef Piece form = self.bucket_form(bucket)
        if not self.in_order[bucket] and form.count > 1:
            sort_by_row(&self.items[<int64_t>self.starts[bucket] * form.stride], form, self.shift)
        self.in_order[bucket] = True
        return 0

    cdef int64_t find(self, int64_t row) except -1:
        # The number of arcs whose source is below `row`.
        cdef int64_t bucket = (row >> self.shift) - self.first_bucket, start
        cdef Piece form
        if bucket < 0 or bucket >= self.buckets:
            return 0 if bucket < 0 else self.starts[self.buckets]
        start = self.starts[bucket]
        if (row & low_bits(self.shift)) == 0:
            return start
        self.sort_bucket(bucket)
        form = self.bucket_form(bucket)
        return start + first_at_or_after(&form, &self.items[start * form.stride], row)


cdef int sort_by_row(uint8_t *items, Piece form, int row_bits) except -1:
    # A stable radix sort, least significant digit first.
    cdef uint32_t places[1 << RADIX_BITS]
    cdef int64_t count = form.count, stride = form.stride, i
    cdef int width = form.width, passes = (row_bits + RADIX_BITS - 1) // RADIX_BITS, bits, shift, step
    cdef uint64_t key, mask, key_mask = low_bits(8 * width)
    cdef uint32_t total, digit
    cdef uint8_t *spare = <uint8_t *>malloc(count * stride + 8)
    cdef uint8_t *source = items
    cdef uint8_t *to = spare
    cdef uint8_t *at
    if spare == NULL:
        raise MemoryError
    for step in range(passes):
        bits = (row_bits + passes - 1) // passes
        shift, mask = form.target_bits + step * bits, low_bits(bits)
        memset(places, 0, sizeof(uint32_t) << bits)
        for i in range(count):
            places[((load(source + i * stride) & key_mask) >> shift) & mask] += 1
        total = 0
        for i in range(1 << bits):
            places[i], total = total, total + places[i]
        for i in range(count):
            key = load(source + i * stride) & key_mask
            digit = (key >> shift) & mask
            at = to + places[digit] * stride
            places[digit] += 1
            store_key(at, key, width)
            copy_payload(at + width, source + i * stride + width, stride - width)
        source, to = to, source
    if source != items:
        memcpy(items, source, count * stride)
    free(spare)
    return 0


def fill(Run run, const vertex_t[::1] ends, const int64_t[::1] payload, bint transpose, bint mirror):
    """Group records into an empty run whose buckets span them.

    ends       source, target, source, target and so on
    payload    the words of each record, as the run's layout has them
    transpose  whether an arc leads from the target to the source
    mirror     whether every record but a loop gives an arc each way

    O(records + buckets).
    """
    cdef uint32_t *starts = &run.starts[0]
    cdef uint32_t total = 0
    cdef int64_t i
    cdef Grouping job
    job.ends, job.payload, job.records = &ends[0], &payload[0], ends.shape[0] // 2
    job.transpose, job.mirror = transpose, mirror
    job.items, job.shift, job.target_bits = &run.items[0], run.shift, run.form.target_bits
    # A bucket's place is kept in the start of the next, which it has become once the bucket is full.
    job.places = starts + 1 - run.first_bucket
    count_buckets(job, sizeof(vertex_t))
    for i in range(1, run.buckets + 1):
        starts[i], total = total, total + starts[i]
    scatter(job, Form(sizeof(vertex_t), run.form.width, (run.form.stride - run.form.width) // 8))


cdef inline void fetch_ahead(const uint8_t *start, int64_t size) noexcept nogil:
    # A run's share of the next stripe is too short for the processor to foresee, and is wanted after all other runs.
    cdef int64_t at
    for at in range(0, min(size, <int64_t>MOST_FETCHED_BYTES), 64):
        prefetch_for_later(start + at, 0, 2)


cdef class Cursor:
    """Reads the arcs of a list of runs as bundles, from row `start` upwards.

    It goes through all runs for one stripe of 2^stripe_bits rows before the next, so that whoever reads the bundle
    works on one cache-sized group of rows at a time.
    """

    def __init__(self, list runs, int64_t start, int stripe_bits):
        self.runs, self.row, self.stripe_bits = runs, start, stripe_bits

    def read(self, uint8_t[::1] out, int64_t stop):
        """Copy arcs of rows below `stop` until `out` is full, and return the bytes used. `row == stop` once all are.

        O(bytes + runs x stripes).
        """
        return self.copy(&out[0], out.shape[0], stop)

    def count(self, int64_t[::1] counts):
        """Pass over the next `len(counts)` rows without copying them, and add their numbers of arcs to `counts`."""
        self.walk(self.row + counts.shape[0], NULL, 0, &counts[0] - self.row)

    cdef int64_t copy(self, uint8_t *out, int64_t room, int64_t stop) except -1:
        return self.walk(stop, out, room, NULL)

    cdef int64_t walk(self, int64_t stop, uint8_t *out, int64_t room, int64_t *count_of_row) except -1:
        # Copies arcs to `out`, or if that is NULL counts them. `run` and `done` say where a full `out` stopped it.
        cdef int64_t used = 0, stripe_end, place, last, bucket, count
        cdef const uint8_t *items
        cdef Piece form
        cdef Run run
        while self.row < stop:
            stripe_end = min(stop, ((self.row >> self.stripe_bits) + 1) << self.stripe_bits)
            while self.run < len(self.runs):
                run = <Run>self.runs[self.run]
                place, last = run.find(self.row) + self.done, run.find(stripe_end)
                bucket = max(0, (self.row >> run.shift) - run.first_bucket)
                while place < last:
                    while run.starts[bucket + 1] <= place:
                        bucket += 1
                    form, items = run.bucket_form(bucket), &run.items[place * run.form.stride]
                    count = min(last, <int64_t>run.starts[bucket + 1]) - place
                    fetch_ahead(items + count * form.stride, count * form.stride)
                    if out == NULL:
                        count_items(&form, items, count, 0, count_of_row + form.base)
                    else:
                        count = min(count, (room - used - <int64_t>sizeof(Piece)) // <int64_t>form.stride)
                        if count <= 0:
                            return used
                        used = put_piece(out + used, form, items, count) - out
                    place += count
                    self.done += count
                self.run, self.done = self.run + 1, 0
            self.row, self.run = stripe_end, 0
        return used


def spent(list runs, int64_t start, int64_t stop, int64_t[::1] given, int64_t least):
    """The memory of the whole buckets within rows `start` to `stop`, as a list of arrays.

    given  for each run, the byte up to which earlier calls have returned it; advanced
    least  shorter stretches wait for a later call

    O(runs).
    """
    cdef int64_t i, first, last
    cdef Run run
    stretches = []
    for i in range(len(runs)):
        run = <Run>runs[i]
        first = min(max(((start - 1) >> run.shift) + 1 - run.first_bucket, 0), run.buckets)
        last = min(max((stop >> run.shift) - run.first_bucket, 0), run.buckets)
        first = max(<int64_t>run.starts[first] * run.form.stride, given[i])
        last = <int64_t>run.starts[last] * run.form.stride
        if last - first >= least:
            stretches.append(run.memory[first:last])
            given[i] = last
    return stretches
