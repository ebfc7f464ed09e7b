"""What the commands print. These modules load pandas, so a command imports them as it runs."""
