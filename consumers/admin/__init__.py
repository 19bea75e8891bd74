"""What an operator does to the stored state: back up, restore, repartition, publish again and forget."""
