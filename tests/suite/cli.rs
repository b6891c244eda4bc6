//! The command line: commands, flags, streams and exit statuses.

use crate::support::orcheck;

#[test]
fn every_model_is_a_bundled_example() {
    let mut listed = orcheck(&["example"]).exits(0);
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models")).unwrap() {
        let path = file.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "orc") {
            let name = path.file_stem().unwrap().to_str().unwrap();
            listed = listed.prints(name);
            let printed = orcheck(&["example", name]).exits(0).stdout;
            assert_eq!(printed, std::fs::read_to_string(&path).unwrap());
        }
    }
    orcheck(&["example", "auctoin"]).exits(2).complains("did you mean `auction`?");
}
