//! Imports in `src/` go one way, as `docs/architecture.md` draws them. Test code is exempt, since a
//! test of one part may build its rig from a configuration.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the top down. A room imports only the rooms after it.
const ROOMS: &[&str] = &[
    "cli", "admin", "gateway", "observe", "console", "player", "control", "engine", "config",
    "output", "patch", "merge", "input", "hardware", "host", "model",
];

/// A module's path from the crate's root.
type Module = Vec<String>;

/// Adds each module under `folder`, with its code up to its inline tests and without comments.
fn read_modules(folder: &Path, parent: &Module, modules: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        if name.ends_with("tests") {
            continue;
        }
        let mut module = parent.clone();
        if name != "mod" {
            module.push(name);
        }
        if path.is_dir() {
            read_modules(&path, &module, modules);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
            modules.insert(module, lines.collect::<Vec<_>>().join(" "));
        }
    }
}

/// The paths in `code` that start with `crate` or `super`, each from the crate's root. A group in
/// braces gives one path for each of its names.
fn imports(module: &Module, code: &str) -> Vec<Module> {
    let is_in_path = |c: char| c.is_alphanumeric() || c == '_' || c == ':';
    let mut found = Vec::new();
    for (start, _) in code.match_indices("crate::").chain(code.match_indices("super::")) {
        if code[..start].ends_with(is_in_path) {
            continue;
        }
        let rest = &code[start..];
        let (path, after) = rest.split_at(rest.find(|c| !is_in_path(c)).unwrap_or(rest.len()));
        let group = after.strip_prefix('{').and_then(|group| group.split('}').next());
        for last in group.unwrap_or_default().split(',') {
            let mut target = module.clone();
            for segment in format!("{path}{}", last.trim()).split("::") {
                match segment {
                    "crate" => target.clear(),
                    "super" => drop(target.pop()),
                    name => target.push(name.to_owned()),
                }
            }
            found.push(target);
        }
    }
    found
}

/// For each module, the modules beside it in its folder that it or its children import.
fn imports_between_siblings() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    let mut graph: BTreeMap<_, BTreeSet<_>> = BTreeMap::new();
    for (module, code) in &modules {
        for target in imports(module, code) {
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            let (Some(from), Some(to)) = (module.get(..=shared), target.get(..=shared)) else {
                continue;
            };
            if modules.contains_key(to) {
                graph.entry(from.to_vec()).or_default().insert(to.to_vec());
            }
        }
    }
    graph
}

#[test]
fn a_room_imports_only_the_rooms_below_it() {
    let floor = |room: &str| {
        let floor = ROOMS.iter().position(|&known| known == room);
        floor.unwrap_or_else(|| panic!("src/{room} is not in ROOMS"))
    };
    let mut checked = 0;
    for (module, imported) in imports_between_siblings() {
        let [room] = &module[..] else { continue };
        for other in imported.iter().filter(|_| room != "lib") {
            assert!(floor(room) < floor(&other[0]), "{room} imports {}, above it", other[0]);
            checked += 1;
        }
    }
    assert!(checked > ROOMS.len(), "only {checked} imports were found");
}

#[test]
fn no_modules_of_one_folder_import_each_other_in_a_circle() {
    let mut graph = imports_between_siblings();
    // A module is in no circle if it imports none that are left, or if none of those imports it.
    loop {
        let left = graph.clone();
        graph.retain(|module, imported| {
            let is_imported = left.values().any(|others| others.contains(module));
            is_imported && imported.iter().any(|other| left.contains_key(other))
        });
        if graph.len() == left.len() {
            break;
        }
    }
    let circles: Vec<_> = graph.keys().map(|module| module.join("::")).collect();
    assert!(circles.is_empty(), "these import each other: {circles:#?}");
}
