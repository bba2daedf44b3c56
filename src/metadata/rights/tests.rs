//! Single texts about rights, and what is made of them.

use jiff::civil::date;

use super::statements::SortedRights;
use super::{EmbargoEnd, RightsStatements, read_end};
use crate::config::Mapping;
use crate::metadata::escaping::Escaping;

fn sorted_with(mapping: &Mapping, fill: impl FnOnce(&mut RightsStatements)) -> SortedRights {
    let mut rights = RightsStatements::new(mapping, Escaping::NONE);
    fill(&mut rights);
    rights.finish()
}

fn sorted(fill: impl FnOnce(&mut RightsStatements)) -> SortedRights {
    sorted_with(&Mapping::default(), fill)
}

/// The lines of `texts` for which `holds` is false, when each is a record's only rights statement.
fn exceptions(texts: &str, holds: impl Fn(&str, SortedRights) -> bool) -> Vec<&str> {
    let lines = texts.lines().map(str::trim);
    lines
        .filter(|text| !holds(text, sorted(|rights| rights.statement(text))))
        .collect()
}

#[test]
fn names_links_and_statements_of_copyright_or_use_are_licences() {
    let texts = "https://creativecommons.org/licenses/by/4.0/
        https://repo.example.org/terms
        https://publisher.example/open-access/terms
        http://rightsstatements.org/vocab/InC/1.0/
        http://rightsstatements.org/vocab/NKC/1.0/
        No Known Copyright
        Namensnennung 3.0 Deutschland
        Atribución-NoComercial-SinDerivadas 4.0 Internacional
        cc_by_nc
        MIT
        EPL-2.0
        CC0
        (c) Roe
        © 2020 The Authors
        Es gilt deutsches Urheberrecht.
        Keine Lizenz - es gilt das deutsche Urheberrecht
        Tous droits réservés
        Ce document est protégé par le droit d’auteur.
        Todos los derechos reservados
        Tutti i diritti riservati
        Wszelkie prawa zastrzeżone
        Tüm hakları saklıdır
        Все права защищены
        本文の著作権は著者に帰属します
        For personal use only.
        Copyright 2020 Roe; no licence is granted.
        Metadata only. © Example Press
        Open access under CC BY 4.0
        Restricted to campus. No reproduction without permission.
        Copyright the author, who signed our deposit agreement.
        No Creative Commons licence; all rights reserved.
        I hereby grant everyone a Creative Commons Attribution licence.
        Free (under the library's own licence)
        Frei zugänglich zum eigenen Gebrauch
        May be reproduced with credit. Photographer unknown.
        The article is under CC BY 4.0, its metadata under CC0.
        Data and metadata are licensed under CC BY 4.0.";
    assert_eq!(
        exceptions(texts, |text, rights| rights.licenses == [text]),
        [""; 0]
    );
}

#[test]
fn a_text_that_shows_no_terms_for_the_work_is_kept_apart() {
    let texts = "NON-EXCLUSIVE DISTRIBUTION LICENSE. You, the copyright owner, let us keep a copy.
        Veröffentlichungsvertrag ohne Print on Demand
        I hereby grant the library the right to keep a copy, as far as copyright law allows.
        https://repo.example.org/bitstream/1/2/3/license.txt?sequence=3
        https://repo.example.org/licenses/nonexclusive-distrib/1.0/
        https://repo.example.org/doku/lic_ohne_pod.php
        https://repo.example.org/
        https://repo.example.org/items/8
        info:eu-repo/grantAgreement/EC/H2020/1
        No Creative Commons License
        License not specified
        Licence: unknown
        No license information available
        ##submission.copyrightStatement##
        The Author(s)
        Roe, Jo
        Bank of the Republic
        The file is withheld for copyright reasons.
        Copyright holder: Example Press
        Mit freundlicher Unterstützung des Vereins
        By Jo Roe
        standard
        Ei kokotekstiä
        Sign in with your library card to read this item online.
        Available to licensed users who have signed in.
        Copyright undetermined
        Copyright status unknown. It may be protected by copyright.
        Urheberrechtsschutz nicht bewertet
        Droit d'auteur non évalué
        https://rightsstatements.org/page/UND/1.0/
        Metadata is free to use under CC0 terms.
        Die Metadaten stehen unter CC0. Siehe https://creativecommons.org/publicdomain/zero/1.0/
        Les métadonnées sont sous licence ouverte.
        n/a
        2020";
    let is_kept_apart = |text: &str, rights: SortedRights| {
        rights.licenses.is_empty() && rights.other_rights == [text]
    };
    assert_eq!(exceptions(texts, is_kept_apart), [""; 0]);
}

#[test]
fn an_access_level_is_no_licence() {
    let texts = "info:eu-repo/semantics/OpenAccess
        openAccess
        Open Access.
        Acesso Aberto
        frei zugänglich
        metadata only access
        Acceso abierto (texto completo)
        http://purl.org/coar/access_right/c_16ec
        http://purl.org/eprint/accessRights/ClosedAccess
        Available only to members of the university.
        Otevřený přístup
        Nur im Netz der Hochschule zugänglich
        Full text not available.
        https://repo.example.org/classifications/mir_licenses#oa";
    let is_level = |text: &str, rights: SortedRights| {
        rights.licenses.is_empty() && rights.access_level.as_deref() == Some(text)
    };
    assert_eq!(exceptions(texts, is_level), [""; 0]);
    assert!(
        sorted(|rights| rights.statement("openAccess"))
            .other_rights
            .is_empty()
    );
}

#[test]
fn any_page_is_a_link_to_terms_in_a_field_for_the_licence() {
    let page = "https://repo.example.org/node/12";
    assert_eq!(sorted(|rights| rights.license(page)).licenses, [page]);
    for text in [
        "https://repo.example.org/",
        "http://rightsstatements.org/vocab/CNE/1.0/",
    ] {
        assert!(sorted(|rights| rights.license(text)).licenses.is_empty());
    }
}

#[test]
fn a_uri_and_its_text_explain_each_other() {
    let level =
        sorted(|rights| rights.labelled("vapaa", "http://purl.org/coar/access_right/c_abf2"));
    assert!(level.licenses.is_empty() && level.access_level.is_some());
    let waiver = sorted(|rights| {
        rights.labelled(
            "Terms for our metadata",
            "https://creativecommons.org/publicdomain/zero/1.0/",
        )
    });
    assert!(waiver.licenses.is_empty());
}

#[test]
fn refusing_beats_accepting_and_both_beat_our_judgement() {
    let mapping = Mapping {
        accepted_licenses: vec!["house rule ä".into(), "cc by".into()],
        refused_licenses: vec!["cc by".into()],
        ..Mapping::default()
    };
    let rights = sorted_with(&mapping, |rights| {
        for text in ["House Rule Ä", "House Rule Ä 2", "CC BY", "CC BY", "CC0"] {
            rights.statement(text);
        }
    });
    assert_eq!(rights.licenses, ["House Rule Ä", "CC0"]);
    assert_eq!(rights.other_rights, ["House Rule Ä 2", "CC BY"]);
}

#[test]
fn the_most_restrictive_level_and_the_latest_embargo_count() {
    let rights = sorted(|rights| {
        for text in [
            "open",
            "restrictedAccess",
            "Embargoed until 3 February 2031",
            "info:eu-repo/date/embargoEnd/2030-01-01",
            "© 2040 Roe, after an embargo",
            "Use is restricted by copyright until 2070",
        ] {
            rights.statement(text);
        }
    });
    assert_eq!(rights.access_level.as_deref(), Some("restrictedAccess"));
    assert_eq!(
        rights.embargo.unwrap().end,
        EmbargoEnd::On(date(2031, 2, 3))
    );
}

#[test]
fn availability_is_an_embargo_only_on_an_embargoed_item() {
    for (level, is_embargo) in [("openAccess", false), ("embargoedAccess", true)] {
        let rights = sorted(|rights| {
            rights.available("2031-01-01");
            rights.access(level);
        });
        assert_eq!(rights.embargo.is_some(), is_embargo);
    }
}

#[test]
fn an_end_is_read_in_any_ordinary_spelling() {
    let spellings = "2099-12-31|2099-12-31T10:00:00+01:00|31.12.2099|31.12.99|\
        2099/12/31|12/31/2099|\
        31-12-2099|20991231|December 2099|2099|2099-12|12/2099|Dec 31st, 2099|31. Dezember 2099|\
        31 de diciembre de 2099|5 grudnia 2099|2099年12月31日|Thu Dec 31 00:00:00 UTC 2099|\
        2020-01-01 to 2099-12-31|24 months (2099-12-31)";
    for text in spellings.split('|') {
        assert_eq!(
            read_end(text),
            Some(EmbargoEnd::On(date(2099, 12, 31))),
            "{text}"
        );
    }
    for text in ["03/04/2099", "04/03/2099", "3.4.2099"] {
        assert_eq!(
            read_end(text),
            Some(EmbargoEnd::On(date(2099, 4, 3))),
            "{text}"
        );
    }
    for text in [
        "10000-01-01",
        "+10000-01-01T00:00:00Z",
        "forever",
        "Unbefristet",
    ] {
        assert_eq!(read_end(text), Some(EmbargoEnd::Never), "{text}");
    }
    for text in [
        "",
        "none",
        "No embargo",
        "false",
        "0",
        "-",
        "0 months",
        "Keine Sperrfrist",
    ] {
        assert_eq!(read_end(text), None, "{text}");
    }
    for text in [
        "2020-13-45",
        "next spring",
        "6 months",
        "12 months from 2020-01-01",
    ] {
        assert_eq!(read_end(text), Some(EmbargoEnd::Unreadable(text.into())));
    }
}

#[test]
fn only_a_duration_or_a_policy_gives_way_to_a_readable_end() {
    let end = |texts: &[&str]| {
        let rights = sorted(|rights| {
            for text in texts {
                rights.embargo(text);
            }
        });
        rights.embargo.unwrap().end
    };
    let past = EmbargoEnd::On(date(2020, 1, 1));
    assert_eq!(end(&["6 months", "2020-01-01", "publisher"]), past);
    assert_eq!(
        end(&["6 months"]),
        EmbargoEnd::Unreadable("6 months".into())
    );
    assert_eq!(
        end(&["2020-01-01", "2099-31-31"]),
        EmbargoEnd::Unreadable("2099-31-31".into())
    );
}
