use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use super::versions::{Origin, Versions};
use super::*;

fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn named(name: usize) -> String {
    format!("version = 1\n[node]\nname = '{name}'\n")
}

#[test]
fn a_link_that_leads_nowhere_yet_stays_a_link() {
    let folder = tempfile::tempdir().unwrap();
    let link = folder.path().join("link.toml");
    symlink("next.toml", &link).unwrap();
    symlink("data/real.toml", folder.path().join("next.toml")).unwrap();
    assert!(save(&link, None, "new").unwrap_err().to_string().contains("make its folder first"));
    fs::create_dir(folder.path().join("data")).unwrap();
    save(&link, None, "new").unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read_to_string(folder.path().join("data/real.toml")).unwrap(), "new");
}

#[test]
fn a_file_that_cannot_be_decoded_is_not_taken_for_a_missing_one() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f");
    fs::write(&file, b"PK\x03\x04").unwrap();
    assert!(matches!(save(&file, None, "new"), Err(SaveError::Changed)));
    assert_eq!(fs::read(&file).unwrap(), b"PK\x03\x04");
    assert_eq!(names(folder.path()), ["f"]);
}

#[test]
fn what_a_kill_left_is_removed_and_a_person_s_draft_is_not() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f");
    for name in ["f", "f.new", "f.ledgate-tmp", "f.bak.ledgate-tmp"] {
        fs::write(folder.path().join(name), "old").unwrap();
    }
    remove_leftovers(&file);
    assert_eq!(names(folder.path()), ["f", "f.new"]);
    save(&file, Some(&ConfigText::new("old".into())), "new").unwrap();
    assert_eq!(names(folder.path()), ["f", "f.bak", "f.new"]);
}

fn keep(file: &Path, text: &str) {
    Versions::new(Some(file)).keep(text, Origin::Own);
}

#[test]
fn the_last_twenty_versions_are_kept_once_each_and_as_private_as_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f");
    fs::write(&file, "").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o600)).unwrap();
    for n in 1..=25 {
        keep(&file, &named(n));
        keep(&file, &named(n));
    }
    let kept = Versions::new(Some(&file)).list();
    assert!(kept.iter().map(|version| version.number).eq((6..=25).rev()));
    assert_eq!(names(&folder.path().join("f.versions")).len(), 20);
    assert_eq!(kept[19].read().unwrap().text, named(6));
    let newest = folder.path().join("f.versions/000025.toml");
    assert_eq!(newest.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn the_last_good_version_passes_over_damaged_ones_down_to_the_backup() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f");
    let last_good = || versions::last_good(&file).map(|good| good.source.text);
    assert_eq!(last_good(), None);
    fs::write(folder.path().join("f.bak"), named(0)).unwrap();
    keep(&file, &named(1));
    keep(&file, &named(2));
    for name in [2, 1] {
        assert_eq!(last_good(), Some(named(name)));
        fs::write(folder.path().join(format!("f.versions/00000{name}.toml")), [0; 64]).unwrap();
    }
    assert_eq!(last_good(), Some(named(0)));
}

#[test]
fn lines_may_end_in_a_carriage_return_alone() {
    let source = ConfigText::decode(b"version = 1\r\r[node]\r\nname = 'x'\r").unwrap();
    assert_eq!(source.text, "version = 1\n\n[node]\r\nname = 'x'\n");
    assert_eq!(source.parse().unwrap().node_name.as_deref(), Some("x"));
}
