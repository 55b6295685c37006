"""From exhibits and prose to Markdown."""
