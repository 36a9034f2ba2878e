/* The C interface on good and bad input:  abi FOLDER-OF-FROZEN-FILES */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "holofn.h"

#define CHECK(condition)                                                                \
    do {                                                                                \
        if (!(condition)) {                                                             \
            fprintf(stderr, "line %d failed; last error: %s\n", __LINE__, holofn_last_error()); \
            exit(1);                                                                    \
        }                                                                               \
    } while (0)
#define OK(call) CHECK((call) == HOLOFN_STATUS_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(holofn_last_error(), words))
#define INVALID(call, words) FAILS(call, HOLOFN_STATUS_INVALID_ARGUMENT, words)

static void functions(void) {
    static uint8_t bytes[8192];
    FILE *file = fopen("solution.hfn", "rb");
    CHECK(file != NULL);
    size_t len = fread(bytes, 1, sizeof bytes, file), arity;
    fclose(file);

    HolofnFunction *decay;
    FAILS(holofn_function_from_bytes(bytes, len - 1, &decay), HOLOFN_STATUS_BAD_FILE, "damaged");
    CHECK(decay == NULL);
    FAILS(holofn_function_load("absent.hfn", &decay), HOLOFN_STATUS_BAD_FILE, "absent.hfn");
    FAILS(holofn_function_load("regressor.hfn", &decay), HOLOFN_STATUS_BAD_FILE, "holds a model");
    INVALID(holofn_function_load(NULL, &decay), "null");
    INVALID(holofn_function_from_bytes(bytes, len, NULL), "null");
    INVALID(holofn_function_from_bytes(bytes, SIZE_MAX, &decay), "impossibly long");

    FAILS(holofn_function_from_bytes_within(bytes, len, 1e-9, &decay), HOLOFN_STATUS_BAD_FILE, "budget");
    INVALID(holofn_function_from_bytes_within(bytes, len, NAN, &decay), "positive");

    OK(holofn_function_from_bytes(bytes, len, &decay));
    OK(holofn_function_arity(decay, &arity));
    double points[] = {0.25, 1.0, 2.0}, values[3];
    OK(holofn_function_evaluate(decay, points, 2, values, 2));
    CHECK(arity == 1 && fabs(values[0] - exp(-0.25)) < 1e-9 && fabs(values[1] - exp(-1)) < 1e-9);
    INVALID(holofn_function_evaluate(decay, points, 3, values, 3), "outside the domain");
    INVALID(holofn_function_evaluate(decay, points, 2, values, 999), "999 points");
    INVALID(holofn_function_evaluate(NULL, points, 2, values, 2), "null");
    INVALID(holofn_function_evaluate(decay, points, 2, NULL, 2), "null");
    holofn_function_free(decay);
    holofn_function_free(NULL);
}

static void joint_sampling(void) {
    HolofnFunction *function;
    double points[18], values[9];
    for (int i = 0; i < 18; i++) points[i] = i % 2 ? 1.3 : 0.6;
    OK(holofn_function_load("../v2/function.hfn", &function));
    OK(holofn_function_evaluate(function, points, 18, values, 9));
    CHECK(fabs(values[8] - 1.228817911105817) < 1e-12);
    holofn_function_free(function);
}

static void models(void) {
    HolofnModel *model;
    OK(holofn_model_load("classifier.hfn", &model));
    size_t columns, classes;
    const char *name;
    OK(holofn_model_shape(model, &columns, &classes));
    OK(holofn_model_column(model, 0, &name));
    CHECK(columns == 3 && classes == 3 && strcmp(name, "island") == 0);
    INVALID(holofn_model_class(model, 3, &name), "out of range");

    HolofnValue row[] = {{0, "Biscoe"}, {47, NULL}, {215, NULL}}, answer;
    double chances[3], lower, upper;
    OK(holofn_model_predict(model, row, 3, &answer));
    OK(holofn_model_probabilities(model, row, 3, chances, 3));
    CHECK(strcmp(answer.label, "Gentoo") == 0 && answer.number == 2 && chances[2] > 0.5);
    INVALID(holofn_model_predict(model, row, 99, &answer), "expected 3 cells");
    INVALID(holofn_model_predict(model, NULL, 3, &answer), "null");
    INVALID(holofn_model_probabilities(model, row, 3, chances, 99), "expected 3 classes");
    INVALID(holofn_model_interval(model, row, 3, 0.9, &lower, &upper), "classifier");
    row[0].label = "\xff";
    INVALID(holofn_model_predict(model, row, 3, &answer), "UTF-8");
    holofn_model_free(model);

    OK(holofn_model_load("regressor.hfn", &model));
    HolofnValue gentoo[] = {{0, "Gentoo"}, {0, "Biscoe"}, {NAN, NULL}};
    OK(holofn_model_predict(model, gentoo, 3, &answer));
    OK(holofn_model_interval(model, gentoo, 3, 0.9, &lower, &upper));
    CHECK(answer.label == NULL && lower < answer.number && answer.number < upper);
    holofn_model_free(model);
}

static void bits(void) {
    _Alignas(64) static uint8_t a[3072], b[3072], before[3072];
    const size_t cases[][2] = {{0, 3072}, {0, 64}, {1, 3001}, {5, 1}, {0, 0}};
    for (size_t i = 0; i < sizeof a; i++) b[i] = (uint8_t)(i * i / 7);
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        size_t start = cases[c][0], len = cases[c][1];
        uint64_t distance, expected = 0;
        for (size_t i = 0; i < sizeof a; i++) before[i] = a[i] = (uint8_t)(i * 37);
        for (size_t i = start; i < start + len; i++) expected += (uint64_t)__builtin_popcount(a[i] ^ b[i]);
        OK(holofn_hamming(a + start, len, b + start, len, &distance));
        CHECK(distance == expected);
        OK(holofn_bind(a + start, len, b + start, len, a + start, len));
        for (size_t i = 0; i < sizeof a; i++) CHECK(a[i] == (before[i] ^ (i - start < len ? b[i] : 0)));
    }
    uint64_t distance;
    INVALID(holofn_hamming(a, 8, b, 9, &distance), "8 and 9 bytes");
    INVALID(holofn_hamming(a, 8, NULL, 8, &distance), "null");
    INVALID(holofn_bind(a, 8, b, 8, before, 7), "8 and 7 bytes");
    INVALID(holofn_bind(a, 8, b, 8, NULL, 8), "null");
}

static void encoders_and_memories(void) {
    HolofnEncoder *records, *grams, *graphs;
    HolofnMemory *memory;
    FAILS(holofn_encoder_load("../v2/hdc/memory.hfn", &records), HOLOFN_STATUS_BAD_FILE, "not an encoder");
    FAILS(holofn_memory_load("../v2/hdc/records.hfn", &memory), HOLOFN_STATUS_BAD_FILE, "not a memory");
    OK(holofn_encoder_load("../v2/hdc/records.hfn", &records));
    OK(holofn_encoder_load("../v2/hdc/ngrams.hfn", &grams));
    OK(holofn_encoder_load("../v2/hdc/graphs.hfn", &graphs));
    OK(holofn_memory_load("../v2/hdc/memory.hfn", &memory));

    size_t dim, count;
    OK(holofn_encoder_shape(records, &dim, &count));
    CHECK(dim == 100 && count == 2);
    uint8_t bits[13];
    uint64_t first;
    double row[] = {0.1, 0.9};
    int64_t nodes[] = {0, 1, 1, -2};
    INVALID(holofn_encode_numbers(records, row, 2, bits, 12), "13 bytes");
    INVALID(holofn_encode_numbers(records, row, 1, bits, 13), "whole rows");
    INVALID(holofn_encode_text(records, "a", bits, 13), "does not take");
    INVALID(holofn_encode_graph(graphs, nodes, 3, bits, 13), "whole edges");
    OK(holofn_encode_numbers(records, row, 2, bits, 13));
    CHECK(memcpy(&first, bits, 8) && first == 0x542c565c997f5328u);
    OK(holofn_encode_graph(graphs, nodes, 4, bits, 13));
    CHECK(memcpy(&first, bits, 8) && first == 0x7f51eb88fe0be561u);
    OK(holofn_encode_text(grams, "Zürich", bits, 13));
    CHECK(memcpy(&first, bits, 8) && first == 0x398d7a7a97238u);

    HolofnFound found[9];
    OK(holofn_memory_shape(memory, &dim, &count));
    CHECK(dim == 100 && count == 7);
    INVALID(holofn_memory_search(memory, bits, 12, 0, found, 9, &count), "bytes");
    OK(holofn_memory_search(memory, bits, 13, 1e-6, found, 9, &count));
    CHECK(count == 7 && found[0].distance == 43 && !found[0].text && found[0].number == -2);
    holofn_memory_free(memory);
    holofn_encoder_free(records);
    holofn_encoder_free(grams);
    holofn_encoder_free(graphs);
}

static void searching(void) {
    HolofnIndex *index;
    HolofnMemory *memory;
    HolofnId ids[] = {{7, NULL, 0}, {0, "far away", 3}}, tags[] = {{1, NULL, 0}, {2, NULL, 0}};
    HolofnFilter second = {NULL, 0, tags + 1, 1}, first = {ids, 1, NULL, 0};
    float values[] = {3, 4, 30, 40}, origin[] = {0, 0};
    HolofnNeighbour near[3];
    HolofnFound found[3];
    size_t dim, count;
    INVALID(holofn_index_new(NULL, 2, 4, "manhattan", &index), "cosine, ip or l2");
    OK(holofn_index_new(NULL, 2, 4, "l2", &index));
    INVALID(holofn_index_add(index, ids, 2, values, 3, NULL, 0), "whole vectors");
    OK(holofn_index_add(index, ids, 2, values, 4, tags, 2));
    OK(holofn_index_search(index, origin, 2, 0.99, NULL, near, 3, &count));
    CHECK(count == 2 && near[0].id.number == 7 && fabs(near[0].score - 5) < 1e-4);
    OK(holofn_index_search(index, origin, 2, 1, &second, near, 3, &count));
    OK(holofn_index_remove(index, ids + 1, 1, &dim));
    CHECK(count == 1 && dim == 1 && near[0].id.text_len == 3 && memcmp(near[0].id.text, "far", 3) == 0);
    OK(holofn_index_save(index, "/dev/null"));
    holofn_index_free(index);
    OK(holofn_index_load("../v3/logged-index.hfn", &index));
    OK(holofn_index_shape(index, &dim, &count));
    CHECK(dim == 24 && count == 3);
    holofn_index_free(index);

    uint8_t rows[] = {0, 7};
    FAILS(holofn_memory_new("/dev/null", 8, &memory), HOLOFN_STATUS_BAD_FILE, "no regular file");
    OK(holofn_memory_new(NULL, 8, &memory));
    OK(holofn_memory_add(memory, ids, 2, rows, 2, NULL, 0));
    OK(holofn_memory_search_filtered(memory, rows + 1, 1, 0, &first, found, 3, &count));
    CHECK(count == 1 && found[0].number == 7 && found[0].distance == 3);
    OK(holofn_memory_remove(memory, ids, 2, &count));
    CHECK(count == 2);
    OK(holofn_memory_save(memory, "/dev/null"));
    holofn_memory_free(memory);
}

static void monitoring(void) {
    HolofnDensity *live, *before, *since;
    uint64_t count, outside, missing;
    FAILS(holofn_density_load("regressor.hfn", &live), HOLOFN_STATUS_BAD_FILE, "not a density");
    OK(holofn_density_load("../v3/recorded.hfn", &live));
    OK(holofn_density_combine(live, 1, 0, NULL, &before));
    double points[] = {0.8, 0.8, 7, NAN}, half = 0.5, median;
    for (size_t i = 0; i < 4; i++) OK(holofn_density_record(live, points + i, 1));
    INVALID(holofn_density_record(live, points, 2), "coordinates");
    INVALID(holofn_density_combine(before, 1, -1, live, &since), "no part");
    OK(holofn_density_combine(live, 1, -1, before, &since));
    OK(holofn_density_counts(since, &count, &outside, &missing));
    OK(holofn_density_quantiles(since, 0, &half, &median, 1));
    CHECK(count == 2 && outside == 1 && missing == 1 && fabs(median - 0.8) < 0.02);
    OK(holofn_density_save(since, "/dev/null"));
    holofn_density_free(live);
    holofn_density_free(before);
    holofn_density_free(since);

    HolofnSketch *old, *now, *both;
    HolofnChange *change;
    HolofnFinding first;
    const char *name;
    size_t columns, findings;
    double p_value, effect, shares[2];
    uint32_t is_near;
    OK(holofn_sketch_load("../v3/sketch.hfn", &old));
    OK(holofn_sketch_empty(old, &now));
    OK(holofn_sketch_empty(old, &both));
    INVALID(holofn_sketch_compare(old, now, 0.05, 0, &change), "without rows");
    for (int i = 0; i < 100; i++) {
        HolofnValue row[] = {{sin(i), NULL}, {sin(i), NULL}, {0, "new"}, {0, "s1"}, {19000, NULL}};
        OK(holofn_sketch_record(now, row, 5));
        INVALID(holofn_sketch_record(now, row, 4), "cells");
    }
    OK(holofn_sketch_compare(old, now, 0.05, 0.999, &change));
    OK(holofn_change_summary(change, &p_value, &effect, &findings));
    OK(holofn_change_finding(change, 0, &first));
    CHECK(p_value < 1e-9 && effect == 1 && first.now == 1 && strstr(first.condition, "unseen"));
    INVALID(holofn_change_finding(change, findings, &first), "out of range");
    OK(holofn_sketch_merge(both, old));
    OK(holofn_sketch_merge(both, both));
    OK(holofn_sketch_subtract(both, old));
    OK(holofn_sketch_merge(both, now));
    const HolofnSketch *parts[] = {old, now};
    OK(holofn_sketch_unmix(both, parts, shares, 2, &is_near));
    OK(holofn_sketch_shape(both, &columns, &count));
    OK(holofn_sketch_column(both, 2, &name));
    CHECK(is_near && fabs(shares[1] - 0.25) < 1e-9 && count == 400 && strcmp(name, "kind") == 0);
    OK(holofn_sketch_save(both, "/dev/null"));
    holofn_change_free(change);
    holofn_sketch_free(old);
    holofn_sketch_free(now);
    holofn_sketch_free(both);
}

static void series(void) {
    HolofnSeries *model, *encoder;
    HolofnStream *stream;
    size_t channels, dim, classes;
    const char *label;
    FAILS(holofn_series_load("regressor.hfn", &model), HOLOFN_STATUS_BAD_FILE, "not a series");
    OK(holofn_series_load("../v3/series-classifier.hfn", &model));
    OK(holofn_series_shape(model, &channels, &dim, &classes));
    OK(holofn_series_class(model, 2, &label));
    CHECK(channels == 2 && dim == 500 && classes == 3 && strcmp(label, "7") == 0);
    INVALID(holofn_stream_new(model, 0, &stream), "at least one");
    OK(holofn_stream_new(model, 80, &stream));

    double samples[2][80], probabilities[3];
    float whole[500], streamed[500];
    INVALID(holofn_stream_vector(stream, streamed, 500), "no samples");
    for (int step = -100; step < 80; step++) {
        double both[] = {(step + 700) % 7, (step + 700) % 14 * 100};
        OK(holofn_stream_push(stream, both, 2));
        OK(holofn_stream_vector(stream, streamed, 500));
        if (step >= 0) samples[0][step] = both[0], samples[1][step] = both[1];
    }
    INVALID(holofn_stream_push(stream, samples[0], 3), "samples");
    INVALID(holofn_series_encode(model, samples[0], 159, whole, 500), "2 channels");
    INVALID(holofn_series_encode(model, samples[0], 160, whole, 499), "components");
    OK(holofn_series_encode(model, samples[0], 160, whole, 500));
    CHECK(memcmp(whole, streamed, sizeof whole) == 0);
    HolofnValue answer;
    OK(holofn_series_predict(model, streamed, 500, &answer));
    OK(holofn_series_probabilities(model, streamed, 500, probabilities, 3));
    CHECK(answer.label == label && answer.number == 2 && probabilities[2] > 0.5);
    OK(holofn_series_load("../v3/series.hfn", &encoder));
    INVALID(holofn_series_predict(encoder, whole, 500, &answer), "no model");
    holofn_series_free(encoder);
    holofn_series_free(model);
    OK(holofn_stream_push(stream, samples[0], 2));
    holofn_stream_free(stream);
}

int main(int argc, char **argv) {
    CHECK(argc == 2 && chdir(argv[1]) == 0);
    CHECK(strcmp(holofn_last_error(), "") == 0);
    CHECK(strcmp(holofn_version(), HOLOFN_VERSION) == 0);
    functions();
    encoders_and_memories();
    joint_sampling();
    models();
    bits();
    searching();
    monitoring();
    series();
    puts("the C interface works");
    return 0;
}
