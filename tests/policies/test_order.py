from collections import OrderedDict
from random import Random

import pytest

from ndnlite.policies.order import Order


def test_it_orders_keys_as_an_ordered_dict_does():
    rng, ours, theirs = Random(1), Order(), OrderedDict()
    for step in range(3000):
        key = b"%d" % rng.randrange(12)
        if theirs and rng.random() < 0.45:
            key = ours.oldest() if step % 2 else rng.choice(list(theirs))
            ours.remove(key)
            del theirs[key]
        else:
            ours.put(key, str(step))
            theirs[key] = str(step)
            theirs.move_to_end(key)
        assert [(key, ours.note_of(key)) for key in ours] == list(theirs.items())
        assert (len(ours), key in ours) == (len(theirs), key in theirs)


@pytest.mark.parametrize("key", [b"", b"absent"])
def test_an_absent_key_is_an_error(key):
    with pytest.raises(KeyError):
        Order().remove(key)
    with pytest.raises(KeyError):
        Order().oldest()
