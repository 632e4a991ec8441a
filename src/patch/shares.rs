//! Finds the rows that have slots in common.

use super::extent::Extent;

/// The most rows that are listed for one row.
const MOST_LISTED: usize = 6;
/// A row is compared with this many earlier rows at most, so that the work stays linear when
/// thousands of rows follow one address.
const MOST_COMPARED: usize = 64;

/// Fills in each extent's `shares`.
pub fn find_shares(extents: &mut [Option<Extent>]) {
    let known =
        extents.iter_mut().enumerate().filter_map(|(n, extent)| Some((n, extent.as_mut()?)));
    let mut rows: Vec<_> = known.collect();
    rows.sort_by_key(|(_, extent)| extent.first);
    // The earlier rows that reach as far as the present one, the furthest first.
    let mut open: Vec<usize> = Vec::new();
    for now in 0..rows.len() {
        open.retain(|&earlier| rows[earlier].1.last >= rows[now].1.first);
        for &earlier in &open {
            if !rows[earlier].1.has_slot_of(rows[now].1) {
                continue;
            }
            for (row, other) in [(earlier, now), (now, earlier)] {
                let place = rows[other].0;
                let shares = &mut rows[row].1.shares;
                if shares.len() < MOST_LISTED {
                    shares.push(place);
                }
            }
        }
        let at = open.partition_point(|&earlier| rows[earlier].1.last >= rows[now].1.last);
        open.insert(at, now);
        open.truncate(MOST_COMPARED);
    }
    rows.iter_mut().for_each(|(_, extent)| extent.shares.sort_unstable());
}
