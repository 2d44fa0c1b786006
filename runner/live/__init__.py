"""While the patient is there: the engine, and the processes that it directs."""
