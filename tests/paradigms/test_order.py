from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pytest

from paradigms.blocks import blocks_for
from paradigms.order import balanced_order, noting_orders, with_draws
from runner.authoring.trial_checks import check_labels
from sessions.trials import Blank, Block, Trial


def trials_of(labels):
    return [Trial(label=str(label), cues=[Blank(duration_s=1)]) for label in labels]


def drawn(make, seed=0):
    with noting_orders() as orders:
        return with_draws(trials_of(make(np.random.default_rng(seed))), orders)


def is_called_predictable(labels):
    block = Block(paradigm="mine", settings={}, trials=trials_of(labels))
    return any(finding.subject == "order" for finding in check_labels([block]))


@pytest.mark.parametrize(("items", "lead"), [("ab", 2), ("abc", 1), ("abcde", 1)])
def test_an_order_is_balanced_wherever_it_stops(items, lead):
    for seed in range(20):
        counts = dict.fromkeys(items, 0)
        for trial in drawn(lambda rng: balanced_order(items, 12, rng), seed):
            counts[trial.label] += 1
            spread = max(counts.values()) - min(counts.values())
            assert spread <= lead
            assert trial.draw.ends_round == (spread == 0)
        assert set(counts.values()) == {12}


def test_two_labels_are_hard_to_guess_even_for_one_who_knows_the_rule():
    trials = drawn(lambda rng: balanced_order("ab", 500, rng))
    assert np.mean([max(trial.draw.probabilities.values()) for trial in trials]) < 0.64
    assert 0.3 < np.mean([a.label == b.label for a, b in pairwise(trials)]) < 0.5


@pytest.mark.parametrize(
    ("items", "group"), [("ab", None), ("aab", None), ("abc", None), ("abAB", str.isupper)]
)
def test_the_stored_probabilities_are_how_often_each_label_follows(items, group):
    surprises = defaultdict(list)
    for seed in range(400):
        trials = drawn(lambda rng: balanced_order(items, 2, rng, group), seed)
        for place, trial in enumerate(trials):
            before = tuple(earlier.label for earlier in trials[:place])
            for label in set(items):
                stored = trial.draw.probabilities.get(label, 0)
                surprises[before, label].append((trial.label == label) - stored)
    assert all(abs(sum(values)) <= 2 * len(values) ** 0.5 for values in surprises.values())


def test_labels_that_a_plugin_makes_from_its_items_get_their_probabilities():
    def in_two_parts(rng):
        numbers = balanced_order(range(3), 4, rng) + balanced_order(range(3), 2, rng)
        return ["odd" if number % 2 else "even" for number in numbers]

    trials = drawn(in_two_parts)
    assert trials[0].draw.probabilities == {"even": 2 / 3, "odd": 1 / 3}
    assert trials[12].draw.probabilities == trials[0].draw.probabilities


@pytest.mark.parametrize(
    "make",
    [
        lambda rng: rng.permutation(list("abc") * 9),
        lambda rng: sorted(balanced_order("abc", 9, rng)),
        lambda rng: balanced_order("abc", 9, rng)[::-1],
        lambda rng: [balanced_order("abc", 9, rng) for _ in range(2)][-1],
        lambda rng: sorted(f"word{number}" for number in balanced_order(range(9), 1, rng)),
    ],
)
def test_an_order_that_was_made_or_changed_elsewhere_has_no_probabilities(make):
    assert not any(trial.draw for trial in drawn(make))


@pytest.mark.parametrize("name", ["isolated-phonemes", "cvc-words", "rhyme-test", "vowel-cv"])
def test_every_cued_paradigm_stores_its_probabilities(name):
    values = {"max_words": 60} if name == "rhyme-test" else {}
    trials = [
        t for block in blocks_for(name, values, 1) if not block.practice for t in block.trials
    ]
    for trial in trials:
        assert trial.label in trial.draw.probabilities
        assert sum(trial.draw.probabilities.values()) == pytest.approx(1)


def test_a_list_of_one_word_over_and_over_keeps_its_counts():
    order = balanced_order("a" * 4998 + "bc", 1, np.random.default_rng(0))
    assert Counter(order) == {"a": 4998, "b": 1, "c": 1}


@pytest.mark.parametrize("labels", ["ab" * 10, "abcde" * 6, "aabb" * 8, sorted("abcd" * 10)])
def test_the_check_warns_of_an_order_that_can_be_guessed(labels):
    assert is_called_predictable(labels)


@pytest.mark.parametrize("items", ["ab", "abc", "abcd", "abcdefgh"])
def test_the_check_accepts_random_orders(items):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        assert not is_called_predictable(balanced_order(items, 10, rng))
        assert not is_called_predictable(rng.choice(list(items), 40))
