"""Site-wide inputs and calculations: `SiteData`, flare ratings, toxic plumes, and their totals at receptors."""
