//! One quick pass finds where each interval starts. Any interval can then be decoded alone.

use std::borrow::Cow;

use multiversion::multiversion;

use super::{Ccsds, PADDED_INTERVALS, PREPROCESSED, REST_OF_SEGMENT, SEGMENT};
use crate::packing::bits::{BitReader, top, window};
use crate::packing::room_for;
use crate::{Error, Result};

/// A stream that is known to hold `count` samples.
pub struct Intervals<'a> {
    options: Ccsds,
    data: Cow<'a, [u8]>,
    count: usize,
    /// In bits.
    starts: Vec<usize>,
}

/// The last even and the last odd interval that were decoded: a row may lie across two.
#[derive(Default)]
pub struct Recent([(Option<usize>, Vec<u32>); 2]);

impl<'a> Intervals<'a> {
    pub fn find(options: Ccsds, data: Cow<'a, [u8]>, count: usize) -> Result<Self> {
        options.supported()?;
        let blocks_fit = options.block_size > 0 && options.block_size.is_multiple_of(2);
        if !((1..=32).contains(&options.bits)
            && blocks_fit
            && (1..=4096).contains(&options.interval_blocks))
        {
            return Err(Error::malformed(0, "the CCSDS options are impossible"));
        }
        let mut starts = room_for(count.div_ceil(options.interval()).min(8 * data.len()))?;
        let mut reader = BitReader::new(&data);
        for first in (0..count).step_by(options.interval()) {
            starts.push(reader.position);
            skip_interval(&options, &mut reader, options.blocks_for(count - first))?;
            if options.flags & PADDED_INTERVALS != 0 {
                reader.align();
            }
        }
        Ok(Self { options, data, count, starts })
    }

    /// The samples from `first` to the end of its interval.
    pub fn from<'r>(&self, first: usize, recent: &'r mut Recent) -> &'r [u32] {
        let (options, length) = (&self.options, self.options.interval());
        let (number, skipped) = (first / length, first % length);
        let (held, samples) = &mut recent.0[number % 2];
        if held.replace(number) != Some(number) {
            let blocks = options.blocks_for(self.count - (first - skipped));
            samples.resize(blocks * options.block_size, 0);
            let reader = BitReader { bytes: &self.data, position: self.starts[number] };
            read_interval(options, reader, samples);
            if options.flags & PREPROCESSED != 0 {
                unfold(samples, options.largest());
            }
        }
        &samples[skipped..]
    }
}

/// How the samples of a block are coded, but for a whole one that may come first.
enum Coding {
    /// This many blocks hold nothing else.
    Zeros(usize),
    Pairs,
    Uncoded,
    /// The high parts in unary, and then this many low bits of each.
    Split(u32),
}

impl Ccsds {
    /// In an interval that starts `left` samples from the end.
    fn blocks_for(&self, left: usize) -> usize {
        left.div_ceil(self.block_size).min(self.interval_blocks)
    }

    #[inline(always)]
    fn read_head(&self, reader: &mut BitReader<'_>, block: usize) -> (Coding, Option<u32>) {
        let option = reader.read(self.option_width());
        let is_paired = option == 0 && reader.read(1) == 1;
        let has_reference = block == 0 && self.flags & PREPROCESSED != 0;
        let reference = has_reference.then(|| reader.read(self.bits) as u32);
        let coding = match option {
            0 if is_paired => Coding::Pairs,
            0 => Coding::Zeros(match read_unary(reader) + 1 {
                REST_OF_SEGMENT => SEGMENT - block % SEGMENT,
                run => run - usize::from(run > REST_OF_SEGMENT),
            }),
            _ if option == self.uncoded() => Coding::Uncoded,
            _ => Coding::Split(option as u32 - 1),
        };
        (coding, reference)
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+movbe+popcnt"))]
fn skip_interval(options: &Ccsds, stream: &mut BitReader<'_>, blocks: usize) -> Result<()> {
    let (mut reader, mut block) = (stream.clone(), 0);
    while block < blocks {
        let (coding, reference) = options.read_head(&mut reader, block);
        let samples = options.block_size - usize::from(reference.is_some());
        match coding {
            Coding::Zeros(run) => block += run - 1,
            Coding::Pairs => skip_unary(&mut reader, options.block_size / 2),
            Coding::Uncoded => reader.position += samples * options.bits as usize,
            Coding::Split(low) => {
                skip_unary(&mut reader, samples);
                reader.position += samples * low as usize;
            }
        }
        reader.check()?;
        block += 1;
    }
    *stream = reader;
    Ok(())
}

/// Moves past `ones` ones, of which there is at least one to pass, or else past the end.
#[inline(always)]
fn skip_unary(reader: &mut BitReader<'_>, mut ones: usize) {
    while reader.position <= 8 * reader.bytes.len() {
        let word = window(reader.bytes, reader.position) & !0xff;
        if word.count_ones() as usize >= ones {
            reader.position += length_holding(word, ones as u32) as usize;
            return;
        }
        ones -= word.count_ones() as usize;
        reader.position += 56;
    }
}

/// How many of the top bits of `word` it takes to hold `ones` ones. It has no branch to mispredict.
#[inline(always)]
fn length_holding(word: u64, ones: u32) -> u32 {
    let too_few = |length: u32| u32::from(top(word, length).count_ones() < ones);
    let octets: u32 = (1..7).map(|octet| too_few(8 * octet)).sum();
    8 * octets + 1 + (1..8).map(|bit| too_few(8 * octets + bit)).sum::<u32>()
}

/// `samples` are a whole number of blocks.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+movbe+popcnt"))]
fn read_interval(options: &Ccsds, mut reader: BitReader<'_>, samples: &mut [u32]) {
    samples.fill(0);
    let mut blocks = samples.chunks_mut(options.block_size).enumerate();
    while let Some((block, mut out)) = blocks.next() {
        let (coding, reference) = options.read_head(&mut reader, block);
        if let Some(sample) = reference {
            out[0] = sample;
            out = &mut out[1..];
        }
        match coding {
            Coding::Zeros(run) => blocks.by_ref().take(run - 1).for_each(drop),
            Coding::Pairs => read_pairs(&mut reader, out),
            Coding::Uncoded => append_low_bits(&mut reader, options.bits, out),
            Coding::Split(low) => {
                read_unary_run(&mut reader, out);
                append_low_bits(&mut reader, low, out);
            }
        }
    }
}

/// The count of zeros before the next one. At the end of the data it leaves the reader overrun.
#[inline(always)]
fn read_unary(reader: &mut BitReader<'_>) -> usize {
    let start = reader.position;
    while window(reader.bytes, reader.position) == 0 && reader.position <= 8 * reader.bytes.len() {
        reader.position += 56;
    }
    reader.position += window(reader.bytes, reader.position).leading_zeros() as usize + 1;
    reader.position - start - 1
}

/// The same for each of `out`, taking all that one load holds.
#[inline(always)]
fn read_unary_run(reader: &mut BitReader<'_>, mut out: &mut [u32]) {
    while !out.is_empty() {
        // Reversed, the word gives up one bit a cycle to `word & (word - 1)`.
        let mut word = window(reader.bytes, reader.position).reverse_bits();
        let found = (word.count_ones() as usize).min(out.len());
        let (now, later) = out.split_at_mut(found.max(1));
        let mut used = 0;
        for sample in &mut now[..found] {
            *sample = word.trailing_zeros() - used;
            used = word.trailing_zeros() + 1;
            word &= word - 1;
        }
        reader.position += used as usize;
        if found == 0 {
            now[0] = read_unary(reader) as u32;
        }
        out = later;
    }
}

#[inline(always)]
fn append_low_bits(reader: &mut BitReader<'_>, width: u32, out: &mut [u32]) {
    let (bytes, mut bit) = (reader.bytes, reader.position);
    let append =
        |sample: &mut u32, word| *sample = (u64::from(*sample) << width | top(word, width)) as u32;
    let in_fours = if width <= 14 { out.len() / 4 * 4 } else { 0 };
    let (fours, singles) = out.split_at_mut(in_fours);
    for four in fours.as_chunks_mut::<4>().0 {
        let word = window(bytes, bit);
        (0..).zip(four).for_each(|(k, sample)| append(sample, word << (k * width)));
        bit += 4 * width as usize;
    }
    for sample in singles {
        append(sample, window(bytes, bit));
        bit += width as usize;
    }
    reader.position = bit;
}

/// The "second extension": each count numbers a pair of samples along the diagonals of a table.
/// After a reference sample, the first of the first pair is a placeholder.
fn read_pairs(reader: &mut BitReader<'_>, out: &mut [u32]) {
    let (odd, pairs) = out.split_at_mut(out.len() % 2);
    for pair in [odd].into_iter().filter(|odd| !odd.is_empty()).chain(pairs.chunks_mut(2)) {
        let number = read_unary(reader) as u64;
        let sum = ((8 * number + 1).isqrt() - 1) / 2;
        let second = number - sum * (sum + 1) / 2;
        pair.copy_from_slice(&[(sum - second) as u32, second as u32][2 - pair.len()..]);
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn unfold(interval: &mut [u32], largest: u32) {
    let Some((&mut mut previous, rest)) = interval.split_first_mut() else { return };
    let difference = |folded: u32| (folded >> 1) ^ (folded & 1).wrapping_neg();
    let room = |previous: u32| previous.min(largest.wrapping_sub(previous));
    for piece in rest.chunks_mut(32) {
        // A piece that cannot reach either end of the range needs no test of each sample.
        let reach =
            piece.len() as u64 + piece.iter().map(|&folded| u64::from(folded >> 1)).sum::<u64>();
        if reach <= room(previous).into() {
            piece.iter_mut().for_each(|sample| *sample = difference(*sample));
            for sample in piece {
                previous = previous.wrapping_add(*sample);
                *sample = previous;
            }
            continue;
        }
        for sample in piece {
            previous = match *sample {
                folded if folded.div_ceil(2) <= room(previous) => {
                    previous.wrapping_add(difference(folded))
                }
                folded if room(previous) == previous => folded,
                folded => largest.wrapping_sub(folded),
            };
            *sample = previous;
        }
    }
}
