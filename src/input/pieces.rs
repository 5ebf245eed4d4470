//! Reads the numbers of a text table on several threads, a run of whole lines each.
//!
//! A piece may end inside a quoted cell, and then fails as an unclosed quotation does. After any failure the caller
//! reads the text in one pass, which also says rightly where a fault is.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Result, ensure};

use super::Source;
use super::layout::Layout;
use super::limits::MAX_LINE_BYTES;
use super::numbers::Mark;
use super::records::{Separator, decoded};
use super::text::{Rows, for_each_row_of};
use crate::parallel::fold_in_order;

/// Small enough to stay in a cache; but a piece of a wide table needs enough rows to be worth its lists.
const PIECE_BYTES: usize = 1 << 19;
const PIECE_BYTES_PER_COLUMN: usize = 256;

fn next_piece(text: &mut impl BufRead, bytes: usize) -> io::Result<Vec<u8>> {
    let mut piece = Vec::with_capacity(bytes + bytes / 8);
    text.by_ref().take(bytes as u64).read_to_end(&mut piece)?;
    text.by_ref().take(MAX_LINE_BYTES as u64).read_until(b'\n', &mut piece)?;
    if piece.ends_with(b"\n") || text.fill_buf()?.is_empty() {
        Ok(piece)
    } else {
        Err(io::Error::other("no line feed"))
    }
}

/// Most pieces need no parser of CSV, as each separator ends a cell and each line a row.
fn read_plain(piece: &[u8], separator: Separator, mark: Mark, mut rows: Rows) -> Option<Rows> {
    let Separator::Byte(separator) = separator else { return None };
    let (text, mut start) = (std::str::from_utf8(piece).ok().filter(|text| text.ends_with('\n'))?, 0);
    for end in memchr::memchr_iter(b'\n', piece) {
        let line = &text[std::mem::replace(&mut start, end + 1)..end];
        let line = line.strip_suffix('\r').unwrap_or(line);
        if memchr::memchr2(b'"', b'\r', line.as_bytes()).is_some() {
            return None;
        }
        rows.push_plain(line, separator, mark)?;
    }
    Some(rows)
}

pub(super) fn read(source: &Source, layout: &Layout, mark: Mark, most_rows: usize, threads: usize) -> Result<Rows> {
    let (mut text, width) = (BufReader::new(decoded(source)?), layout.names.len());
    let bytes = PIECE_BYTES.max(PIECE_BYTES_PER_COLUMN * width);
    let pieces = std::iter::repeat_with(|| next_piece(&mut text, bytes))
        .take_while(|piece| !piece.as_ref().is_ok_and(Vec::is_empty));
    let parse = |(place, piece): (usize, io::Result<Vec<u8>>)| {
        let piece = piece?;
        let (line_feeds, mut count) = (memchr::memchr_iter(b'\n', &piece).count(), 0);
        let room = || Rows::with_room(most_rows.min(line_feeds + 1), width);
        if place > 0
            && let Some(rows) = read_plain(&piece, layout.separator, mark, room()?)
        {
            return Ok((rows, line_feeds as u32));
        }
        let mut rows = room()?;
        for_each_row_of(&piece[..], layout, if place == 0 { layout.first_row } else { 0 }, |line, record| {
            rows.push(line, record, mark);
            count += 1;
            Ok(())
        })?;
        ensure!(place > 0 || count > 0, "the header may go on in the next piece");
        Ok((rows, line_feeds as u32))
    };
    let (mut all, mut lines) = (Rows::with_room(most_rows, width)?, 0);
    fold_in_order(threads, pieces.enumerate(), parse, |parsed| {
        let (rows, line_feeds) = parsed?;
        all.append(rows, lines);
        lines += line_feeds;
        Ok(())
    })?;
    Ok(all)
}
