"""Readers of field records that follow plants through time.

A census goes through these steps. `mapped.reader` takes the first five in turn.

1. `mapped.layouts` brings a table or GIS file to a row for each plant and year.
2. `mapped.surveys` gives each row its year, and `abm.io.plants.status` sets the dead aside.
3. `mapped.places` and `mapped.plots` say where each plant stood.
4. `mapped.ids` says which rows are of one plant.
5. `mapped.columns` reads the sizes.
6. `mapped.fates` finds the survivors, deaths and recruits, and asks `mapped.tag_checks` and
   `checks` whether those could be true.

`abm.demography` counts these fates. `abm.fit` reads through `sizes`, whose rows hold a plant's
sizes at both ends of a year: either the file gives those, or they come from the same six steps.

`tracks` reads the falls of dropped seeds, and `resurvey` the cover along transects that shows a
front's advance.
"""
