import numpy as np
import pytest

from edgeconv.base.arrays import Buffer
from edgeconv.scratch.mailbox import Mailbox


@pytest.mark.parametrize("used", [0, 1, 64, 500, 999, 1000])
@pytest.mark.parametrize("size", [1, 400, 992, 993, 5000])
def test_an_inbox_never_covers_what_is_being_sent(used, size):
    mailbox = Mailbox(1000)
    inbox = mailbox.inbox_behind(used)(size)
    assert len(inbox) == size
    assert not np.shares_memory(inbox, mailbox.outbox[:used])


def test_an_inbox_that_fits_takes_no_new_memory():
    mailbox = Mailbox(1000)
    assert np.shares_memory(mailbox.inbox_behind(500)(400), mailbox.outbox)


@pytest.mark.parametrize("used", [0, 1, 64, 500, 1000])
@pytest.mark.parametrize("received", [0, 1, 64, 400, 993, 5000])
@pytest.mark.parametrize("keys", [1, 100, 1000])
def test_keys_cover_neither_what_was_sent_nor_what_arrived(used, received, keys):
    mailbox = Mailbox(1000)
    inbox = mailbox.inbox_behind(used)(received)
    sorting = Buffer(np.uint32)(keys, mailbox.idle_behind(used, received))
    assert (len(sorting), sorting.dtype) == (keys, np.uint32)
    assert not np.shares_memory(sorting, inbox) and not np.shares_memory(sorting, mailbox.outbox[:used])


def test_keys_that_fit_take_no_new_memory():
    mailbox = Mailbox(1000)
    assert np.shares_memory(Buffer(np.int64)(40, mailbox.idle_behind(300, 300)), mailbox.outbox)
