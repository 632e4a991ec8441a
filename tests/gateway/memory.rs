//! Bodies that once took a small board's memory. `benches/memory.py` has the larger cases.

use crate::harness::Ledgate;

#[test]
fn a_body_is_refused_before_much_is_built_from_it() {
    let dotted: String = (0..5000).map(|n| format!("k{n}{} = 1\n", ".a".repeat(70))).collect();
    let nested = format!("{}{}1{}", "[".repeat(120), "1,".repeat(40_000), "]".repeat(120));
    for (path, body) in [
        ("patch.csv", format!("universe,slot,chip{}", "\n1,,".repeat(500_000))),
        ("setup", format!("{{\"node\": {{\"name\": {nested}}}}}")),
        ("setup", format!("{{\"patch\": [{}{{}}]}}", "{\"a\":1},".repeat(250_000))),
        ("config", dotted),
    ] {
        let ledgate = Ledgate::run("");
        let before = ledgate.peak_mib();
        let line = format!("PUT /api/v1/{path}?dry_run=true");
        assert_eq!(ledgate.request(&line, &["Content-Type: application/json"], body).status, 422);
        let taken = ledgate.peak_mib() - before;
        assert!(taken < 64, "{line} took {taken} MiB");
    }
}
