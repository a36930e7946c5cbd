from watchbill.errors import suggest


def test_a_number_without_its_leading_zero_is_not_taken_for_another():
    crews = [f"Crew {n:02}" for n in range(1, 61)]
    assert suggest("crew 6", crews) == 'Did you mean "Crew 06"?'
    assert suggest("Crw 16", crews) == 'Did you mean "Crew 16"?'
