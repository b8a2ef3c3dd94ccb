"""Running a suite: tasks, the processes that do them, the judge, and the store of finished runs."""
