"""What an arc carries beside its key on its way from the input to the output, and how wide that is.

    key (4 to 8 bytes) | weight | column 0 | column 1 | ... | place

All after the key is the payload. Each of its parts is one 64-bit word, and any may be absent.
"""

from dataclasses import dataclass

WORD_BYTES = 8
NARROWEST_KEY, WIDEST_KEY = 4, 8


@dataclass(frozen=True, kw_only=True)
class ArcLayout:
    """Phases and kernels ask this for every count of words or bytes."""

    weight: bool = False
    columns: int = 0
    place: bool = False  # a number that ascends with the place of the arc's record in the input

    @property
    def words(self) -> int:
        return self.weight + self.columns + self.place

    @property
    def weight_word(self) -> int | None:
        """The index of the weight within the payload, if there is one."""
        return 0 if self.weight else None

    @property
    def column_words(self) -> range:
        return range(self.weight, self.weight + self.columns)

    @property
    def place_word(self) -> int | None:
        return self.words - 1 if self.place else None

    @property
    def payload_bytes(self) -> int:
        return WORD_BYTES * self.words

    @property
    def narrowest_arc(self) -> int:
        """The bytes of an arc whose key is as short as any."""
        return NARROWEST_KEY + self.payload_bytes

    @property
    def widest_arc(self) -> int:
        return WIDEST_KEY + self.payload_bytes
