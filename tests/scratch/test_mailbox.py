import numpy as np
import pytest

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
