/* Predicts one row with a stored model:  predict MODEL.hfn CELL...
 * The cells follow the model's columns. One that is not a number is a label, and "" is missing. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "holofn.h"

static HolofnValue cell(const char *text) {
    char *end;
    double number = strtod(text, &end);
    if (*text == '\0') return (HolofnValue){NAN, NULL};
    return (HolofnValue){number, *end == '\0' ? NULL : text};
}

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s MODEL.hfn CELL...\n", argv[0]);
        return 2;
    }
    size_t len = (size_t)argc - 2;
    HolofnValue *row = malloc(len * sizeof *row), prediction;
    if (row == NULL) return 1;
    for (size_t i = 0; i < len; i++) row[i] = cell(argv[i + 2]);

    HolofnModel *model;
    int failed = holofn_model_load(argv[1], &model) != HOLOFN_STATUS_OK ||
                 holofn_model_predict(model, row, len, &prediction) != HOLOFN_STATUS_OK;
    if (failed) {
        fprintf(stderr, "error: %s\n", holofn_last_error());
    } else if (prediction.label != NULL) {
        printf("%s\n", prediction.label);
    } else {
        printf("%.17g\n", prediction.number);
    }
    holofn_model_free(model);
    free(row);
    return failed;
}
