"""An exported model, as another solver reads it."""

import highspy

from models.highs import own_thread_pool


def optimum_of_file(path):
    with own_thread_pool():
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(path))
        highs.run()
    return highs.getObjectiveValue()
