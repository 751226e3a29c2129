"""What every node is built from: its topics, parameters, waiting and watching."""
