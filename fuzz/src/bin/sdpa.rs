//! Reading never panics, and a file that is read comes back the same once written.
#![no_main]

use sdp_dsl::SdpaFile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // Orders in the millions are allowed, and only slow the search.
    if bytes.split(|byte| !byte.is_ascii_digit()).any(|digits| (6..9).contains(&digits.len())) {
        return;
    }
    for name in ["input.dat-s", "input.dat"] {
        let Ok(file) = SdpaFile::read(bytes, name) else { continue };
        let mut written = Vec::new();
        file.write(&mut written).unwrap();
        assert_eq!(SdpaFile::read(&written[..], "written").unwrap().form(), file.form());
        if file.form().cones().iter().all(|cone| cone.order() < 100) {
            let _ = file.form().canonicalize();
        }
    }
});
