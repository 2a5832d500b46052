"""What each arc will take: profiles, one Kalman filter per arc, and predictions."""
