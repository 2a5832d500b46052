"""Choose planner settings by replaying a site's own history."""
