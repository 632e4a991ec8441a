//! Writes a table that is inline or dotted under headers, with each comment beside the row or the
//! key that it belongs to.

use std::ops::Range;

use toml_writer::ToTomlKey;

use crate::config::syntax::{Node, comment_spans};

/// A header or a key, on its way to a line of its own.
struct Statement {
    /// Where its row or its value is in the old text.
    span: Range<usize>,
    is_header: bool,
    line: String,
    comments_above: String,
}

fn statements(text: &str, header: &str, table: &Node) -> Vec<Statement> {
    let statement =
        |span, is_header, line| Statement { span, is_header, line, comments_above: String::new() };
    let mut all = vec![statement(table.span.clone(), true, header.to_owned())];
    for pair in table.as_table().into_iter().flat_map(|table| &table.pairs) {
        let line = format!("{} = {}", pair.key.to_toml_key(), &text[pair.node.span.clone()]);
        all.push(statement(pair.node.span.clone(), false, line));
    }
    all
}

/// `pieces` are the parts of `text` that give the table or the list `node`.
pub fn write(text: &str, name: &str, node: &Node, pieces: &[Range<usize>]) -> String {
    let mut all = Vec::new();
    match node.as_list() {
        Some(rows) => {
            all.extend(rows.iter().flat_map(|row| statements(text, &format!("[[{name}]]"), row)));
        }
        None => all = statements(text, &format!("[{name}]"), node),
    }
    if node.is_dotted() {
        // The table has no place of its own in the text, so every comment is a key's.
        all[0].span = 0..0;
    }
    let mut after_all = String::new();
    for piece in pieces {
        for comment in comment_spans(&text[piece.clone()]) {
            let span = piece.start + comment.start..piece.start + comment.end;
            if !attach(text, span.clone(), piece, &mut all) {
                after_all += &format!("{}\n", text[span].trim_end());
            }
        }
    }
    let mut written = String::new();
    for Statement { is_header, line, comments_above, .. } in all {
        written += &format!("{}{comments_above}{line}\n", if is_header { "\n" } else { "" });
    }
    written + &after_all
}

/// Gives a comment to the statement that it is about. Returns false if it comes after them all.
fn attach(text: &str, span: Range<usize>, piece: &Range<usize>, all: &mut [Statement]) -> bool {
    let comment = text[span.clone()].trim_end();
    let next = all.partition_point(|statement| statement.span.start < span.start);
    let is_on_its_line = |at: usize| at <= span.start && !text[at..span.start].contains('\n');
    if let Some(last) = next.checked_sub(1).filter(|&last| all[last].span.start >= piece.start) {
        let header = all[..next].iter().rposition(|statement| statement.is_header).unwrap_or(last);
        if all[last].span.contains(&span.start) && !all[last].is_header {
            // It is inside a list, which is copied as it is.
            return true;
        }
        let ends_its_table = !all[header].span.is_empty() && is_on_its_line(all[header].span.end);
        if ends_its_table || all[last].is_header && is_on_its_line(all[last].span.start) {
            all[header].comments_above += &format!("{comment}\n");
            return true;
        }
        if is_on_its_line(all[last].span.end) {
            all[last].line += &format!(" {comment}");
            return true;
        }
        // Nothing of its row or of its piece follows, so it is a last word on that.
        let is_in_table = all[header].span.contains(&span.start);
        let follows =
            |next: &Statement| next.span.start < piece.end && !(is_in_table && next.is_header);
        if !all.get(next).is_some_and(follows) {
            all[last].line += &format!("\n{comment}");
            return true;
        }
    }
    let Some(statement) = all.get_mut(next) else { return false };
    statement.comments_above += &format!("{comment}\n");
    true
}
