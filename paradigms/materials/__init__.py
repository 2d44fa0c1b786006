"""Pictures and sounds for tasks: a lab's own, or those that speechrig makes."""
