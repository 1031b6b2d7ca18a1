# ANP comparisons for two of the nine action types. The clusters follow Liau and Ryu 2022, who do not
# print their judgements: these are ours, to show the form. [a, b, 3] says that a outweighs b three times.
# H is the worker, R an arm, C the worker with an arm, and J both arms.
format: 1

clusters:
  part: [tolerance, weight]
  skill: [ergonomics, force, support]

# For each cluster, how much the clusters that it depends on matter. Left out, they are equal.
cluster_comparisons:
  part: [[agents, skill, 3]]

# For each node, what it depends on. A name by itself has no rival in its cluster.
comparisons:
  tolerance: [[support, force, 2], [H, R, 2], [H, C, 1], [H, J, 4], [C, R, 2], [R, J, 2], [C, J, 4]]
  weight: [ergonomics, [J, H, 8], [J, R, 7], [J, C, 3], [C, H, 3], [C, R, 3], [H, R, 1]]
  ergonomics: [[R, H, 6], [J, H, 6], [C, H, 2], [R, C, 3], [J, C, 3], [R, J, 1]]
  force: [[C, H, 2], [C, R, 3], [C, J, 2], [H, R, 2], [H, J, 1], [J, R, 2]]
  support: [[H, R, 5], [H, J, 6], [H, C, 1], [C, R, 5], [C, J, 6], [R, J, 1]]

# For each type, what matters in it. A node given here takes the place of the one above.
types:
  A: # lifting a plate, with a rough tolerance
    action: [[weight, tolerance, 7], [ergonomics, force, 5], [ergonomics, support, 5], [force, support, 1]]
  C: # the same with a tight one
    action: [[tolerance, weight, 2], [support, ergonomics, 2], [support, force, 4], [ergonomics, force, 2]]
