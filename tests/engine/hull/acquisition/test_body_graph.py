import numpy as np

from quadrig.hull.acquisition.body_graph import merge_nodes, register

PELVIS, NECK = (0.0, 0.0), (0.0, 2.0)
# A leg, an arm, the trunk, the head, an arm and a leg; some from the tip, some from the root.
CHAINS = np.array([
    [(-1, -4), PELVIS], [NECK, (-4, 2)], [NECK, PELVIS], [(0, 4), NECK], [(4, 2), NECK], [PELVIS, (1, -4)],
])  # fmt: skip


def shaken(chains):
    return chains + np.random.default_rng(0).normal(0, 0.2, chains.shape)


def test_twelve_ends_merge_into_a_bodys_seven_nodes():
    assert sorted(np.unique(merge_nodes(shaken(CHAINS)), return_counts=True)[1]) == [1, 1, 1, 1, 1, 3, 4]


def test_each_chain_is_named_and_its_root_found():
    order, roots = register(shaken(CHAINS))
    assert (order[0], set(order[1:4]), set(order[4:])) == (2, {1, 3, 4}, {0, 5})
    assert roots.tolist() == [1, 0, 1, 1, 1, 0]


def test_a_graph_with_one_arm_in_two_pieces_is_no_body():
    chains = CHAINS.copy()
    chains[1] = (4, 2), (6, 4)  # it continues the other arm
    assert register(shaken(chains)) is None
