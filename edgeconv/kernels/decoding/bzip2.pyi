from edgeconv.base.arrays import Bytes

WORK_BYTES: int

def inflate_blocks(data: bytes | Bytes, work: Bytes, out: Bytes) -> int | None: ...
