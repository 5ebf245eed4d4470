//! Arithmetic on the rows of a mask.

use crate::kernel::{BLOCK, Bits};

const LANES: usize = 32;

pub(crate) type Block = [f32; BLOCK];

/// All ones if `word` has the lane's bit, and otherwise zero.
#[inline(always)]
fn selector(word: u32, lane: usize) -> u32 {
    ((word << (31 - lane)) as i32 >> 31) as u32
}

/// Each lane adds its own rows in order, so every kernel gives the same bits.
#[inline(always)]
pub(crate) fn sum(blocks: &[Block], mask: &[Bits]) -> f64 {
    let mut totals = [0.0; LANES];
    for (block, rows) in blocks.iter().zip(mask) {
        let mut lanes = [0.0; LANES];
        for (place, values) in block.as_chunks::<LANES>().0.iter().enumerate() {
            let word = u32::from_le_bytes(rows.0.as_chunks().0[place]);
            for lane in 0..LANES {
                lanes[lane] += f32::from_bits(values[lane].to_bits() & selector(word, lane));
            }
        }
        (0..LANES).for_each(|lane| totals[lane] += f64::from(lanes[lane]));
    }
    totals.iter().sum()
}

#[inline(always)]
pub(crate) fn scale(blocks: &mut [Block], mask: &[Bits], factor: f32) {
    for (block, rows) in blocks.iter_mut().zip(mask) {
        for (place, values) in block.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
            let word = u32::from_le_bytes(rows.0.as_chunks().0[place]);
            for (lane, value) in values.iter_mut().enumerate() {
                *value *=
                    f32::from_bits(1_f32.to_bits() ^ ((1_f32.to_bits() ^ factor.to_bits()) & selector(word, lane)));
            }
        }
    }
}
