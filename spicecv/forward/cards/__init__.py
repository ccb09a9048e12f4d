"""From a foundry's library to one transistor's numbers, by way of ngspice."""
