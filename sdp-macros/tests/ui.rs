//! The compiler's messages for faulty models. `TRYBUILD=overwrite` writes them anew.

#[test]
fn faulty_models_get_one_clear_error_each() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
