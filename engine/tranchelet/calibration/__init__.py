"""From quotes to models and curves."""
