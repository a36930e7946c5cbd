import pytest

from tasks.ingest.batches import ahead


@pytest.mark.parametrize("by", [1, 6, 50])
def test_batches_come_in_order_however_far_ahead_they_are_made(by):
    with ahead(iter(range(20)), by) as batches:
        assert list(batches) == list(range(20))


def test_no_batch_is_made_after_one_has_failed():
    begun, used = [], []

    def make(number):
        begun.append(number)
        return 1 / (number - 2)

    with pytest.raises(ZeroDivisionError), ahead(map(make, range(20)), 6) as batches:
        used.extend(batches)
    assert begun == [0, 1, 2] and used == [-0.5, -1]
