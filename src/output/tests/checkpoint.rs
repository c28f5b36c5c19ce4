use super::*;

/// Made from the description in the manual. Every later version must still open it.
const VERSION_1: &[u8] = include_bytes!("version-1.checkpoint");

fn identity(traits: &[(&str, &str)]) -> Vec<Trait> {
    traits.iter().map(|&(name, value)| Trait { name: name.into(), value: value.into() }).collect()
}

fn example() -> Checkpoint {
    let arrays = vec![NamedArray { name: "θ[n]".into(), values: vec![1.0, -0.1, 5e-324] }];
    Checkpoint { identity: identity(&[("grid", "x cells 2")]), step: 7, arrays }
}

fn load(bytes: &[u8]) -> Result<Checkpoint, OutputError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Checkpoint::load(file.path())
}

#[track_caller]
fn assert_refused(bytes: &[u8], fault: &str) {
    let message = load(bytes).unwrap_err().message;
    assert!(message.contains(fault), "{message}");
}

#[test]
fn version_1_opens() {
    assert_eq!(load(VERSION_1), Ok(example()));
}

#[test]
fn values_come_back_bit_for_bit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("state");
    Checkpoint::check_writable(&path).unwrap();
    assert!(file_names(folder.path()).is_empty());

    let mut saved = example();
    let values = (0..10_000_u64).map(|index| f64::from_bits(index.wrapping_mul(0x9e37_79b9_7f4a_7c15)));
    saved.arrays.push(NamedArray { name: String::new(), values: values.chain([-0.0, f64::NAN]).collect() });
    saved.save(&path).unwrap();
    let loaded = Checkpoint::load(&path).unwrap();
    let bits = |state: &Checkpoint| state.arrays[1].values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    assert_eq!(bits(&loaded), bits(&saved));
    assert_eq!((loaded.step, loaded.identity), (saved.step, saved.identity));
}

#[test]
fn every_flipped_bit_and_every_cut_is_refused() {
    for bit in 0..8 * VERSION_1.len() {
        let mut bytes = VERSION_1.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        assert_refused(&bytes, if bit < 64 { "not a checkpoint" } else { "damaged" });
    }
    for length in 1..VERSION_1.len() {
        assert_refused(&VERSION_1[..length], "cut short");
    }
    assert_refused(&[VERSION_1, b"\n"].concat(), "damaged");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    assert_refused(b"", "empty");
    assert_refused(b"t,x,u\n", "not a checkpoint");
    let mut newer = VERSION_1.to_vec();
    newer[8] = 2;
    let checksum = crc32fast::hash(&newer[..20]);
    newer[20..24].copy_from_slice(&checksum.to_le_bytes());
    assert_refused(&newer, "format version 2");
}

#[test]
fn differences_are_found_in_both_directions() {
    let difference = |expected: &[(&str, &str)]| {
        example().first_difference(&identity(expected)).map(|found| (found.name, found.saved, found.expected))
    };
    let saved = Some("x cells 2".to_owned());
    assert_eq!(difference(&[("grid", "x cells 2")]), None);
    assert_eq!(difference(&[("grid", "none")]), Some(("grid".into(), saved.clone(), Some("none".into()))));
    assert_eq!(difference(&[]), Some(("grid".into(), saved, None)));
    assert_eq!(difference(&[("grid", "x cells 2"), ("ν", "1")]), Some(("ν".into(), None, Some("1".into()))));
}
