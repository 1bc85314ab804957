#![no_main]

use estran_core::text::rows::Rows;
use estran_core::text::write::{self, Column, Notation};
use estran_core::text::{fixed, list};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    estran_fuzz::on_this_thread();
    let Ok(rows) = Rows::find(bytes, 0, usize::MAX, 500) else { return };
    // Each line is tried in every way, so one bad line must not end the table.
    let try_all = |line: &[u8], _: &mut [u8]| {
        let _ = list::parse_row(line, &mut [0.0; 4]);
        let _ = list::parse_at_least(line, 2, &mut [0.0; 8]);
        let _ = list::parse_integers(line, &mut [0; 5]);
        let _ = fixed::parse_row(line, &[0..7, 8..16, 16..26], &mut [0.0; 3]);
        let _ = fixed::check_alignment(line, &[7, 16, 26], &[7]);
        for number in list::leading(line, 4)?.0.into_iter().filter(|number| number.is_finite()) {
            let column = Column { gap: 0, width: 0, notation: Notation::Fixed { decimals: 4 } };
            assert_eq!(
                write::rows(&[number], &[column])?.concat(),
                format!("{number:.4}\n").as_bytes()
            );
        }
        Ok::<_, estran_core::Error>(())
    };
    let _ = rows.parse_into(&mut vec![0; rows.count], |line, row| try_all(line, row).or(Ok(())));
});
