import threading

from threadpoolctl import threadpool_info

from decoding.threads import in_threads


def test_a_call_within_a_call_stays_in_its_thread_and_keeps_its_order():
    def outer(number):
        found = in_threads(lambda inner: (10 * number + inner, threading.get_ident()), range(3))
        assert {thread for _, thread in found} == {threading.get_ident()}
        return [value for value, _ in found]

    assert in_threads(outer, range(2)) == [[0, 1, 2], [10, 11, 12]]


def test_a_library_that_was_loaded_after_the_first_call_is_limited_too():
    assert in_threads(str, []) == []
    import sklearn.cluster  # noqa: F401, it brings OpenMP

    for count in 1, 3:
        found = in_threads(lambda _: threadpool_info(), range(count))
        assert {library["num_threads"] for own in found for library in own} == {1}
