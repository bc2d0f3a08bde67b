"""How much memory a rank holds and how much it has written to its scratch folder, with the limits on both."""

import tempfile
from contextlib import AbstractContextManager

from edgeconv.errors import ResourceError, explained
from edgeconv.options import format_size
from edgeconv.store.space import free_space


class Account:
    """Holders of memory and writers of scratch files report here."""

    def __init__(self, folder: str, allowance: int, may_spill: bool, scratch_limit: int | None = None) -> None:
        """`scratch_limit` is for a folder that is memory: how much its file system may grow."""
        self.folder = folder
        self.bytes_spilled = 0
        self._allowance, self._held = allowance, 0
        self._may_spill = may_spill
        self._scratch_limit = scratch_limit
        self._free_at_first = 0 if scratch_limit is None else free_space(folder)

    @property
    def held(self) -> int:
        return self._held

    @property
    def room(self) -> int:
        """The bytes that may still be held in memory; negative if too many are."""
        return self._allowance - self._held

    def hold(self, size: int) -> None:
        self._held += size

    def release(self, size: int) -> None:
        self._held -= size

    def note_spilled(self, size: int) -> None:
        """Call after writing to a scratch file. An error here is better than the system's killing a rank."""
        self.bytes_spilled += size
        if self._scratch_limit is not None and self._free_at_first - free_space(self.folder) > self._scratch_limit:
            raise ResourceError(
                f"the scratch folder {self.folder} is memory, and its files outgrow the "
                f"{format_size(self._scratch_limit)} that this job has to spare",
                "Use --scratch to name a folder on a disk.",
            )

    def require_spilling(self) -> None:
        if not self._may_spill:
            raise ResourceError(
                "with --merge message, the graph does not fit the --memory budget",
                "Use --merge auto or --merge spill, more ranks, or a larger --memory.",
            )

    def check_folder(self) -> None:
        with self.using("write to"), tempfile.TemporaryFile(dir=self.folder):
            pass

    def using(self, action: str) -> AbstractContextManager[None]:
        remedy = "Use --scratch to name a folder that exists, is writable and has room."
        return explained(f"{action} the scratch folder", self.folder, ResourceError, remedy)
