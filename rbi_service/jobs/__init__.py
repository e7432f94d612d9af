"""Job infrastructure: queueing, dispatch to workers, heartbeats and recovery. The job handlers are in `services`."""
