//! A name in the letters that a host's name may have, spelt as a person would guess it.

/// The most bytes between two dots of a DNS name.
pub const MAX_LABEL: usize = 63;

/// The lower-case Latin letters beyond ASCII, by their usual spelling without it.
const SPELLINGS: [(&str, &str); 24] = [
    ("a", "àáâãäåāăąǎạảấầẩẫậắằẳẵặ"),
    ("ae", "æ"),
    ("c", "çćĉċč"),
    ("d", "ðďđ"),
    ("e", "èéêëēĕėęěẹẻẽếềểễệ"),
    ("g", "ĝğġģ"),
    ("h", "ĥħ"),
    ("i", "ìíîïĩīĭįıǐỉị"),
    ("ij", "ĳ"),
    ("j", "ĵ"),
    ("k", "ķ"),
    ("l", "ĺļľŀł"),
    ("n", "ñńņňŋ"),
    ("o", "òóôõöøōŏőơǒọỏốồổỗộớờởỡợ"),
    ("oe", "œ"),
    ("r", "ŕŗř"),
    ("s", "śŝşšș"),
    ("ss", "ß"),
    ("t", "ţťŧț"),
    ("th", "þ"),
    ("u", "ùúûüũūŭůűųưǔụủứừửữự"),
    ("w", "ŵẁẃẅ"),
    ("y", "ýÿŷỳỵỷỹ"),
    ("z", "źżž"),
];

/// An accent that follows its letter as a character of its own, as macOS may write it.
fn is_accent(c: char) -> bool {
    ('\u{300}'..='\u{36F}').contains(&c)
}

/// `None` if the word has a letter of another script.
fn spell(word: &str) -> Option<String> {
    let mut spelt = String::new();
    for letter in word.chars() {
        if letter.is_ascii() {
            spelt.push(letter);
        } else {
            spelt += SPELLINGS.iter().find(|(_, letters)| letters.contains(letter))?.0;
        }
    }
    Some(spelt)
}

/// A name as the label of a host's name or the stem of a file's: its words without their accents,
/// with hyphens between. Words of other scripts are left out, and if only digits remain of such a
/// name, there is no label.
pub fn slug(name: &str) -> Option<String> {
    let name = name.to_lowercase().replace(is_accent, "");
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    let spelt: Vec<_> = words.map(spell).collect();
    let is_whole = spelt.iter().all(Option::is_some);
    let mut label = spelt.into_iter().flatten().collect::<Vec<_>>().join("-");
    label.truncate(MAX_LABEL);
    let can_be_guessed = is_whole || label.contains(char::is_alphabetic);
    Some(label.trim_end_matches('-').to_owned()).filter(|label| can_be_guessed && !label.is_empty())
}

#[test]
fn a_name_gives_a_label_that_can_be_guessed_or_none() {
    for (name, label) in [
        ("Küche", "kuche"),
        ("Ku\u{308}che", "kuche"),
        ("GROẞE Straße", "grosse-strasse"),
        ("Łódź – Café Øst", "lodz-cafe-ost"),
        ("İzmir", "izmir"),
        ("Sân khấu 2", "san-khau-2"),
        ("Bar 舞台 2", "bar-2"),
        ("12", "12"),
    ] {
        assert_eq!(slug(name).as_deref(), Some(label));
    }
    for name in ["舞台", "Сцена 1", "Cцeнa", "💡", ""] {
        assert_eq!(slug(name), None, "{name}");
    }
}
