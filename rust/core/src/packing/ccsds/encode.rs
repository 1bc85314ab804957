//! Packs with preprocessing. Intervals are coded on every core, and then joined bit to bit.

use multiversion::multiversion;
use rayon::prelude::*;

use super::{Ccsds, REST_OF_SEGMENT, SEGMENT};
use crate::packing::bits::{BitWriter, width_of};

const INTERVALS_PER_TASK: usize = 8;

impl Ccsds {
    pub fn encode(&self, codes: &[u32]) -> Vec<u8> {
        let task = |codes: &[u32]| {
            let mut writer = BitWriter::with_room(codes.len() * self.bits as usize);
            let mut folded = Vec::new();
            for interval in codes.chunks(self.interval()) {
                write_interval(self, &mut writer, interval, &mut folded);
            }
            writer
        };
        BitWriter::join(codes.par_chunks(INTERVALS_PER_TASK * self.interval()).map(task).collect())
    }

    fn write_zeros(&self, writer: &mut BitWriter, reference: Option<u32>, blocks: usize) {
        writer.write(0, self.option_width() + 1);
        reference.inspect(|&sample| writer.write(sample.into(), self.bits));
        write_unary(writer, (blocks - usize::from(blocks < REST_OF_SEGMENT)) as u32);
    }

    #[inline(always)]
    fn write_block(&self, writer: &mut BitWriter, reference: Option<u32>, block: &[u32]) {
        let samples = &block[usize::from(reference.is_some())..];
        let split = self.best_split(samples);
        writer.write(split.map_or(self.uncoded(), |low| u64::from(low) + 1), self.option_width());
        reference.inspect(|&sample| writer.write(sample.into(), self.bits));
        if let Some(low) = split {
            write_high_parts(writer, samples, low);
        }
        writer.write_low_bits(samples, split.unwrap_or(self.bits));
    }

    /// The count of low bits that costs least, unless it costs less to leave the samples uncoded.
    #[inline(always)]
    fn best_split(&self, samples: &[u32]) -> Option<u32> {
        let (count, most) = (samples.len() as u64, self.uncoded() as u32 - 2);
        let high = |low: u32| samples.iter().map(|&sample| u64::from(sample >> low)).sum::<u64>();
        // The cost is convex, and still falls where the mean high part is 4 or more.
        let mut low = width_of(high(0) / self.block_size as u64).saturating_sub(2).min(most);
        let mut zeros = high(low);
        while low < most {
            let fewer = high(low + 1);
            if fewer + count >= zeros {
                break;
            }
            (low, zeros) = (low + 1, fewer);
        }
        (zeros + count * u64::from(low + 1) < count * u64::from(self.bits)).then_some(low)
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+movbe"))]
fn write_interval(options: &Ccsds, writer: &mut BitWriter, codes: &[u32], folded: &mut Vec<u32>) {
    let (size, largest) = (options.block_size, options.largest());
    folded.clear();
    folded.resize(codes.len().next_multiple_of(size), 0);
    for ((out, &previous), &sample) in folded[1..].iter_mut().zip(codes).zip(&codes[1..]) {
        *out = fold(previous, sample, largest);
    }
    let mut next = 0;
    while next * size < folded.len() {
        let reference = (next == 0).then_some(codes[0]);
        let segment = folded[next * size..].chunks(size).take(SEGMENT - next % SEGMENT);
        let zeros = segment.take_while(|block| block.iter().all(|&sample| sample == 0)).count();
        match zeros {
            0 => options.write_block(writer, reference, &folded[next * size..][..size]),
            _ => options.write_zeros(writer, reference, zeros),
        }
        next += zeros.max(1);
    }
}

/// In unary. They are short, so several nearly always go in one write.
#[inline(always)]
fn write_high_parts(writer: &mut BitWriter, samples: &[u32], low: u32) {
    for some in samples.chunks(16) {
        let zeros = some.iter().map(|&sample| sample >> low);
        let width = zeros.clone().map(u64::from).sum::<u64>() + some.len() as u64;
        if width <= BitWriter::WIDEST.into() {
            writer.write(zeros.fold(0, |word, zeros| word << (zeros + 1) | 1), width as u32);
        } else {
            zeros.for_each(|zeros| write_unary(writer, zeros));
        }
    }
}

fn write_unary(writer: &mut BitWriter, mut zeros: u32) {
    while zeros >= 32 {
        writer.write(0, 32);
        zeros -= 32;
    }
    writer.write(1, zeros + 1);
}

/// Differences alternate in sign while both signs are possible, and then count on in the one left.
#[inline(always)]
fn fold(previous: u32, sample: u32, largest: u32) -> u32 {
    let (room, size) = (previous.min(largest - previous), sample.abs_diff(previous));
    if size > room { room + size } else { 2 * size - u32::from(sample < previous) }
}
