import copy

from hubenv_oracle.milp.program import Program


def test_blocks_of_variables_keep_what_was_written_to_earlier_ones():
    program = Program(2.0, 1.0)
    for k in range(50):
        block = program.variables(2, high=k, integer=k % 2 == 1)
        program.low[block[0]] = -k
        program.cost = program.cost + 1
    assert program.low[::2].tolist() == [-k for k in range(50)]
    assert program.high[1::2].tolist() == list(range(50))
    assert program.cost[::2].tolist() == list(range(50, 0, -1))
    assert program.integer.sum() == 50


def test_a_copy_grows_apart_from_its_original():
    program = Program(2.0, 1.0)
    program.variables(4, cost=1.0)
    other = copy.copy(program)
    program.variables(1, cost=2.0)
    other.variables(1, cost=3.0)
    assert (program.cost[-1], other.cost[-1]) == (2.0, 3.0)
