<?xml version="1.0" encoding="UTF-8"?>
<!--
  The institutional repository of Leibniz Universität Hannover (DSpace 7 or later).

  UNCONFIRMED: this config has never met the live server. Before the first harvest, agree it with the repository's
  staff, fill in <contact> and <rights>, and run the `check` command with its `online` option. Open points:

  - The endpoint below is DSpace's stock path. The old site gave https://www.repo.uni-hannover.de/oai/request,
    which may redirect.
  - xoai may be switched off, so no format is named and the first harvest picks the best on offer.
  - Licences are expected in dc.rights.license and dc.rights.uri. Items without an open licence are expected to carry
    a sentence on German copyright, which counts as a licence.
  - File links are expected to lead to the web front end. If that answers with a page, the file is fetched from the
    REST address instead. The rewrite below saves the detour once this is known to happen.
  - The handle prefix 123456789 is DSpace's placeholder: such handles do not resolve and are unique only within this
    repository. The number in a DOI need not be the number in the handle.
-->
<harvest>
  <primarySeedURL>https://repo.uni-hannover.de/server/oai/request</primarySeedURL>
  <targetName>Institutionelles Repositorium der Leibniz Universität Hannover</targetName>
  <group>Leibniz Universität Hannover</group>
  <schedule timezone="Europe/Berlin">30 2 * * *</schedule>
  <limits requestsPerSecond="1" connections="2"/>
  <!-- <contact>archive@example.org</contact> -->
  <!-- <rights accessRights="public" archivingRight="…" agreement="…"/> -->
  <!-- <rewrite pattern="^(.*)/bitstreams/([0-9a-f-]+)/download$" to="${1}/server/api/core/bitstreams/${2}/content"/> -->
</harvest>
