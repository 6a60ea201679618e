import pytest

from tests.fuzzing import FUZZERS, fuzz


@pytest.mark.parametrize("kind", FUZZERS)
def test_random_input_gets_an_answer_or_a_reason(ask, kind):
    replies = [reply for seed in range(25) for reply in fuzz(kind, seed, ask)]
    # If nearly all were refused at the door, nothing behind it would have been tried.
    assert sum("problem" not in reply for reply in replies) > len(replies) / 2
