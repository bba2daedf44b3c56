//! The words by which a text shows what it says about rights, as patterns for `Words`.

/// Names of licences and rights statements that mean nothing else.
pub const LICENSE_NAMES: &str = "creativecommons creative_commons _cc_by _ccby _cc0_ _cc_0_ \
    _cc_zero _cc_nc _cc_sa_ _cc_pd _by_nc _by_sa_ _by_nd_ rightsstatements_org public_domain \
    publicdomain gemeinfrei domaine_public dominio_público domínio_público dominio_pubblico \
    pubblico_dominio domena_publiczna publiek_domein общественное_достояние _gpl _lgpl _agpl _gfdl \
    _gnu_ _eupl _odbl _odc_by _pddl_ opendatacommons open_data_commons _dl_de_ datenlizenz _dppl_ \
    _etalab _cecill _apache_2 _bsd_ _mpl_2 _taverne_ open_government_licen mit_licen \
    _attribution_non _attribution_no_ _attribution_nod _attribution_share _attribution_1_ \
    _attribution_2_ _attribution_3_ _attribution_4_ _namensnennung クリエイティブ 知识共享 創用cc";

/// Short names that are a licence only as the whole text, or followed by a version.
pub const LICENSE_CODES: &str = "mit isc apache zlib mpl epl afl ofl osl cddl ncsa bsl artistic \
    unlicense wtfpl ogl nlod cdla odc pd pdm cc by inc noc nkc arr reserved attribution atribución \
    atribuição attribuzione reconocimiento reconeixement paternité naamsvermelding";

/// Phrases that state outright that copyright applies.
pub const COPYRIGHT_APPLIES: &str = "© ⓒ _copyright_1 _copyright_2 _copyright_c_ \
    copyright_held_by rights_reserved _in_copyright_ protected_by_copyright copyright_protected \
    subject_to_copyright _under_copyright_ copyright_applies copyright_retained retains_copyright \
    retain_copyright rechte_vorbehalten urheberrechtlich_geschützt urheberrechtsschutz \
    deutsches_urheberrecht deutsche_urheberrecht droits_réservés droits_reserves \
    derechos_reservados direitos_reservados diritti_riservati diritti_sono_riservati \
    drets_reservats rechten_voorbehouden prawa_zastrzeżone práva_vyhrazena práva_vyhradené \
    pravice_pridržane prava_pridržana prava_zadržana jog_fenntartva drepturile_rezervate \
    rättigheter_förbehållna rettigheder_forbeholdes rettigheter_forbeholdt rettigheter_reservert \
    oikeudet_pidätetään hakları_saklıdır hakkı_saklıdır права_защищены права_захищені \
    права_запазени teisės_saugomos õigused_kaitstud 版权所有 版權所有 الحقوق_محفوظة הזכויות_שמורות";

/// The words for copyright and for a licence.
pub const COPYRIGHT_OR_LICENSE: &str = "copyright copy_right copyleft urheber _urhg_ \
    droit_d_auteur droits_d_auteur propriété_intellectuelle intellectual_property \
    derechos_de_autor derecho_de_autor derechos_patrimoniales propiedad_intelectual \
    direitos_autorais direito_autoral direitos_de_autor direito_de_autor diritto_d_autore \
    diritti_d_autore diritto_di_autore drets_d_autor propietat_intel auteursrecht auteurswet \
    upphovsrätt ophavsret opphavsrett åndsverk höfundarétt tekijänoikeu autoriõigus autortiesīb \
    autorių_teis _autorsk _avtorsk szerzői_jog drept_de_autor drepturi_de_autor dreptul_de_autor \
    telif_hak hak_cipta bản_quyền авторск авторськ ауторск πνευματικά_δικαιώματα \
    πνευματικής_ιδιοκτησίας 著作権 著作權 著作权 版权 版權 저작권 ลิขสิทธิ์ कॉपीराइट حقوق_النشر حقوق_الطبع \
    حقوق_المؤلف זכויות_יוצרים licens licence _licencia_ _licencias_ licenciado_bajo \
    licenciada_bajo licenciado_sob licenciada_sob licença licenza licentie licencj _licenc_ \
    _licenca licență llicència lizenz lisens _lisansı litsents лиценз ліценз άδεια_χρήσης ライセンス \
    许可协议 授權條款 라이선스 이용허락";

/// Phrases about what a reader may do with the work.
pub const PERMITTED_USE: &str = "terms_of_use conditions_of_use terms_and_conditions usage_terms \
    _fair_use fair_dealing personal_use private_use private_study commercial_use \
    commercial_purpos noncommercial non_commercial educational_use educational_purpos \
    research_purpos research_use academic_use scholarly_use _reuse _re_use reproduc redistribut \
    republish republicat may_be_used may_not_be_used can_be_used may_be_copied not_be_copied \
    may_be_distributed not_be_distributed free_to_use free_to_share freely_used unrestricted_use \
    restrictions_on_use use_restrictions with_permission without_permission by_permission \
    written_permission prior_permission permission_to_publish permission_to_use \
    permission_is_granted written_consent attribution_required with_attribution rights_retained \
    retains_all_rights retain_all_rights nutzungsbeding nutzungsrecht nachnutz weiterverbreit \
    weiterverwend vervielfältig eigenen_gebrauch privaten_gebrauch persönlichen_gebrauch \
    kommerziell conditions_d_utilisation usage_personnel usage_privé usage_commercial \
    utilisation_commerciale réutilis reprodui libre_de_droits condiciones_de_uso términos_de_uso \
    termos_de_uso uso_personal uso_pessoal uso_privado uso_comercial uso_no_comercial \
    uso_não_comercial fines_comerciales fines_académicos fines_educativos fins_comerciais \
    reprodução reutiliz riproduz uso_commerciale condizioni_d_uso termini_d_uso \
    gebruiksvoorwaarden hergebruik eigen_gebruik persoonlijk_gebruik användarvillkor \
    personligt_bruk käyttöeh henkilökohtaista_käyttöä dozwolon kullanım_koşul \
    условия_использования 利用規約 無断転載 使用条款";

/// Words in the address of a page with terms.
pub const ADDRESS_OF_TERMS: &str = "terms rights legal polic condition permission disclaimer _tdm_ \
    _eula_ _tos_ opensource spdx _licen _lic_ nutzung _recht _droit derecho direito diritti termos \
    terminos condicion politica voorwaarden villkor _vor_ romeo";

/// Phrases that have one of the words above, but only say who has access or why not.
pub const NOT_ABOUT_TERMS: &str = "due_to_copyright due_to_licens for_copyright_reasons \
    because_of_copyright urheberrechtlichen_gründen lizenzrechtlichen_gründen \
    raisons_de_droit_d_auteur raisons_de_droits_d_auteur motivos_de_derechos_de_autor \
    electronic_reproduction licensed_user licensed_institution licensed_member \
    licensed_for_campus campus_licen site_licen campuslizenz lizenzierte_nutzer access_right \
    accessright";

/// Phrases that say that something is not known, not stated or not there.
pub const UNKNOWN: &str = "unknown not_known unclear uncertain undetermined indeterminate \
    undefined unspecified unevaluated not_evaluated not_been_evaluated not_yet_ not_determined \
    not_been_determined not_be_determined not_assessed not_been_assessed not_reviewed \
    not_been_reviewed not_investigated not_been_investigated not_checked not_cleared \
    not_established not_specified notspecified not_stated not_given not_provided not_set_ \
    not_selected not_applicable to_be_determined to_be_confirmed under_review _pending_ _tbd_ \
    _no_information information_not_available information_unavailable _no_copyright_information \
    _no_rights_information _no_copyright_statement _no_licen _without_licen _without_a_licen \
    _not_licensed _unlicensed _no_creative_commons _no_cc_ licence_none license_none \
    copyright_none licence_n_a_ license_n_a_ copyright_n_a_ licence_other license_other \
    _other_licen _vocab_cne_ _page_cne_ _vocab_und_ _page_und_ unbekannt ungeklärt ungeprüft \
    unklar unbestimmt nicht_bekannt nicht_geprüft nicht_geklärt nicht_bewertet nicht_ermittelt \
    nicht_angegeben keine_angabe keine_lizenz ohne_lizenz keine_creative_commons keine_cc_ \
    inconnu indéterminé non_évalué pas_été_évalué non_déterminé non_spécifié non_précisé \
    non_renseigné aucune_licence pas_de_licence sans_licence desconocid indeterminad no_evaluad \
    sin_evaluar no_ha_sido_evaluad no_determinad no_especificad sin_especificar sin_licencia \
    desconhecid não_avaliad não_especificad não_informad sem_licença sconosciut non_valutat \
    non_determinat indeterminat non_specificat nessuna_licenza senza_licenza desconegu \
    sense_llicència onbekend onbepaald niet_geëvalueerd niet_onderzocht niet_beoordeeld \
    geen_licentie okänd ukendt ukjent ingen_licens ingen_lisens ej_utvärderad tuntematon \
    ei_arvioitu ei_lisenssiä nieznan nieokreślon nieustalon brak_licencji _neznám bez_licence \
    ismeretlen necunoscut bilinmiyor belirsiz неизвест не_определ не_указан без_лицензии невідом \
    άγνωστ 不明 未評価 未知 未评估 미상";

/// Words for rights in general, by which "unknown" is seen to be about them.
pub const RIGHTS: &str = "_rights _status_ _recht _droit _derecho _direito _diritt";

/// How a text begins that only names the owner of the rights.
pub const HOLDER_LABELS: &str = "_copyright_holder_ _copyright_holders_ _copyright_owner_ \
    _copyright_owners_ _rights_holder_ _rightsholder_ _licensor_ _licensee_ _urheber_ _urheberin_ \
    _urheberrechtsinhaber _lizenzgeber _titulaire_ _détenteur_ _titular_ _titolare_ _detentor_ \
    _auteursrechthebbende_";

/// The words for metadata.
pub const METADATA: &str = "metadat meta_data métadonnée metadonnee metadado metadades _metadane \
    _metadanych metaadat metatie üstveri метаданн метадан μεταδεδομέν メタデータ 元数据 메타데이터 \
    catalogue_record catalog_record bibliographic_record bibliographic_data katalogdaten \
    bibliografischen_daten bibliographischen_daten";

/// Phrases by which terms for the metadata cover something else too.
pub const BESIDES_METADATA: &str = "_and_metadata _and_its_metadata _and_the_metadata \
    _and_associated_metadata including_metadata including_its_metadata metadata_and_content \
    metadata_and_data metadata_and_files metadata_and_full _und_metadaten metadaten_und_volltext \
    _et_métadonnées _et_les_métadonnées _y_metadatos _y_sus_metadatos _e_metadados _e_metadati";

/// Words for the work, as opposed to its metadata.
pub const THE_WORK: &str = "_work_ _works_ full_text fulltext _text_ _content _file _article \
    _document _thesis _image _book _dataset _item_ _werk volltext _inhalt _datei _dokument _texte \
    œuvre _contenu _obra_ _texto _contenido _opera_";

/// Phrases of an author's agreement with the repository that are not among its names.
pub const DEPOSIT_PHRASES: &str = "by_submitting_this by_depositing i_grant_the _we_hereby_grant \
    you_grant_to _deposit_terms terms_of_deposit depositor_licen submission_licen \
    distribution_agreement _ich_räume _räume_ich _ich_übertrage einverständniserklärung \
    licence_de_dépôt contrat_de_diffusion _j_autorise licencia_de_depósito _autorizo_ \
    licença_de_depósito distribuição_não_exclusiva licenza_di_deposito";
