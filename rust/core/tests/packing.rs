//! Each tuned decoder against a plain one, or against the codes that were encoded.

use estran_core::packing::Values;
use estran_core::packing::bitmap::{self, Bitmap};
use estran_core::packing::ccsds::{Ccsds, Intervals};
use estran_core::packing::octets::Octets;
use estran_core::packing::scale::Scale;
use estran_core::packing::second_order::SecondOrder;
use estran_core::packing::simple::Codes;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const IDENTITY: Scale = Scale { offset: 0.0, step: 1.0 };

fn seeded() -> ProptestConfig {
    let config = ProptestConfig::with_cases(96);
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..config }
}

fn bit_by_bit(bytes: &[u8], first: usize, width: usize) -> u64 {
    let bits = (first..first + width).map(|bit| bytes[bit / 8] >> (7 - bit % 8) & 1);
    bits.fold(0, |code, bit| code << 1 | u64::from(bit))
}

/// Stretches that are flat, smooth or noisy, so that every coding option is met.
fn codes(bits: u32) -> impl Strategy<Value = Vec<u32>> {
    let stretch = (1..2500usize, any::<u32>(), 0..=bits);
    vec(stretch, 1..6).prop_map(move |stretches| {
        let stretches = stretches.into_iter().flat_map(|(length, level, noise)| {
            let scatter =
                move |k: u64| (k.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 1 >> (63 - noise)) as u32;
            (0..length as u64 + 2).map(move |k| level.wrapping_add(scatter(k)))
        });
        stretches.map(|code| code & (u32::MAX >> (32 - bits))).collect()
    })
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn simple_codes_at_every_width(bytes in vec(any::<u8>(), 4800), first in 0..70usize) {
        let swapped: Vec<u8> = bytes.chunks(8).flat_map(|word| word.iter().rev().copied()).collect();
        let mut out = [0.0; 530];
        for width in 0..=64 {
            let plain = (first..first + 530).map(|k| bit_by_bit(&bytes, k * width, width) as f64);
            let octets = if first % 2 == 0 { Octets::new(&bytes, false) } else { Octets::new(&swapped, true) };
            Codes::new(octets, width as u32, first + 530).unwrap().fill(first, IDENTITY, &mut out);
            prop_assert!(out.into_iter().eq(plain), "width {width}");
        }
    }

    #[test]
    fn ccsds_gives_its_codes_back((bits, codes) in (1..=32u32).prop_flat_map(|b| (Just(b), codes(b)))) {
        let packing = Ccsds::usual(bits);
        let packed = packing.encode(&codes);
        let values = Values::Ccsds(Intervals::find(packing, (&packed).into(), codes.len()).unwrap(), IDENTITY);
        let (mut reader, mut out) = (values.reader(), vec![0.0; codes.len()]);
        // From the end, as the rows of a flipped grid are read.
        for (row, out) in out.chunks_mut(1500).enumerate().rev() {
            reader.fill(1500 * row, out);
        }
        prop_assert!(out.into_iter().eq(codes.iter().map(|&code| f64::from(code))));
        prop_assert!(Intervals::find(packing, packed[..packed.len() - 1].into(), codes.len()).is_err());
    }

    #[test]
    fn second_order_gives_its_codes_back(codes in (1..=30u32).prop_flat_map(codes)) {
        let (packing, packed) = SecondOrder::encode(&codes);
        prop_assert_eq!(&packing.decode(&packed, codes.len()).unwrap(), &codes);
        prop_assert!(packing.decode(&packed, codes.len() + 1).is_err());
    }

    #[test]
    fn a_bitmap_spreads_any_part(present in vec(any::<bool>(), 1..300), first in 0..300usize) {
        let ranks = present.iter().scan(0.0, |rank, &present| {
            *rank += f64::from(u8::from(present));
            Some(if present { *rank - 1.0 } else { f64::NAN })
        });
        let (expected, first) = (ranks.collect::<Vec<f64>>(), first % present.len());
        let bits = bitmap::encode(&expected).1.unwrap_or(vec![0xff; 40]);
        let mut out = vec![0.0; present.len() - first];
        let bitmap = Bitmap::parse(Octets::new(&bits, false), present.len()).unwrap();
        bitmap.fill(&mut Values::Expanded((0..300).collect(), IDENTITY).reader(), first, &mut out);
        prop_assert_eq!(format!("{out:?}"), format!("{:?}", &expected[first..]));
    }
}
