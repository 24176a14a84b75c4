"""What is said about a campaign. Everything here reads state and changes none."""
