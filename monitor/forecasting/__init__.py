"""What a campaign's own history says about its next failures, with no growth model."""
